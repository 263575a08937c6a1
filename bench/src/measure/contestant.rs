//! One workload's time on the buffers: checking its answer, sizing its samples and taking them.

use std::time::Duration;

use anyhow::Result;

use crate::results::Measurement;
use crate::results::case::Case;
use crate::size::MIB;
use crate::subjects::{self, Buffers, Workload};

/// Long against the clock's resolution, and short enough that most samples miss the scheduler's tick.
const SAMPLE_TIME: Duration = Duration::from_micros(400);

/// Up to this size a large server's cache may hold much of a case's data, so untimed calls come
/// first. They replace whatever the turn before left there.
const WARMED_UP_TO: usize = 128 * MIB;

/// One case, or a share case and the reconstruct case that reads the shares it wrote.
pub struct Contestant {
    pub workload: Box<dyn Workload>,
    /// The forward direction comes first.
    pub measurements: Vec<Measurement>,
    /// Roughly how long one call takes, once the answer is checked.
    pub call_time: Duration,
}

impl Contestant {
    pub fn new(case: &Case) -> Result<Self> {
        let workload = subjects::workload(case)?;
        Ok(Contestant { workload, measurements: vec![unmeasured(case)], call_time: Duration::ZERO })
    }

    /// One turn for each case, or for each two that undo each other.
    pub fn pair_up(cases: &[Case]) -> Result<Vec<Contestant>> {
        let mut contestants = Vec::new();
        for case in cases {
            let inverse = case.setting.op.inverse().map(|op| case.with(case.setting.op(op)));
            match inverse.filter(|inverse| cases.contains(inverse)) {
                Some(_) if !case.setting.op.is_forward() => {}
                inverse => {
                    let mut contestant = Contestant::new(case)?;
                    contestant.measurements.extend(inverse.as_ref().map(unmeasured));
                    contestants.push(contestant);
                }
            }
        }
        Ok(contestants)
    }

    pub fn case(&self) -> &Case {
        &self.measurements[0].case
    }

    pub fn check(&mut self, buffers: &mut Buffers) -> Result<()> {
        // Or else a call that wrote nothing would pass on its predecessor's answer.
        buffers.stored.fill(0);
        buffers.output.fill(!buffers.plaintext[0]);
        self.workload.load(buffers);
        self.call_time = self.workload.forward(buffers, 1)?;
        self.workload.verify(buffers)
    }

    /// Finds how many calls fill a sample. Beyond the cache one call always does.
    pub fn calibrate(&mut self, buffers: &mut Buffers) -> Result<()> {
        if buffers.plaintext.len() >= 16 * MIB {
            return Ok(());
        }
        let mut call_time = Duration::ZERO;
        self.each_direction(buffers, |measurement, run| {
            // The quickest of three tries, because the first is cold and any may be interrupted.
            call_time = Duration::MAX;
            for _ in 0..3 {
                call_time = call_time.min(run(measurement.calls)? / measurement.calls);
                measurement.calls =
                    SAMPLE_TIME.as_nanos().div_ceil(call_time.as_nanos().max(1)) as u32;
            }
            Ok(())
        })?;
        self.call_time = call_time;
        Ok(())
    }

    pub fn sample(&mut self, buffers: &mut Buffers) -> Result<()> {
        self.each_direction(buffers, |measurement, run| {
            if let calls @ 1.. = warm_up_calls(measurement) {
                run(calls)?;
            }
            measurement.nanos.push((run(measurement.calls)?.as_nanos() as u64).max(1));
            Ok(())
        })
    }

    /// Roughly how long `sample` takes.
    pub fn sample_time(&self) -> Duration {
        let time = |m: &Measurement| match m.calls {
            1 => self.call_time * (1 + warm_up_calls(m)),
            calls => SAMPLE_TIME * (calls + warm_up_calls(m)) / calls,
        };
        self.measurements.iter().map(time).sum()
    }

    /// Hands `step` each measurement with a function that times so many of its calls.
    fn each_direction(
        &mut self,
        buffers: &mut Buffers,
        mut step: impl FnMut(&mut Measurement, &mut dyn FnMut(u32) -> Result<Duration>) -> Result<()>,
    ) -> Result<()> {
        self.workload.load(buffers);
        if !self.case().setting.op.is_forward() {
            self.workload.forward(buffers, 1)?;
        }
        for measurement in &mut self.measurements {
            let op = measurement.case.setting.op;
            step(measurement, &mut |calls| self.workload.run(op, buffers, calls))?;
        }
        Ok(())
    }
}

/// Do not change this for sizes that fit the cache. The gate compares with older builds, and another
/// warm-up would look like a change in speed.
fn warm_up_calls(measurement: &Measurement) -> u32 {
    if is_warmed_up(measurement.case.setting.bytes) { measurement.calls.div_ceil(4) } else { 0 }
}

pub fn is_warmed_up(bytes: usize) -> bool {
    bytes <= WARMED_UP_TO
}

fn unmeasured(case: &Case) -> Measurement {
    Measurement { case: case.clone(), calls: 1, nanos: Vec::new() }
}
