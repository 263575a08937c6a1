//! A run as CSV, one row a case.

use anyhow::Result;

use super::Results;
use super::case::{Case, Setting};
use super::stats::Estimate;
use crate::output::printable;

pub fn encode(results: &Results) -> Result<Vec<u8>> {
    let mut csv = csv::Writer::from_writer(Vec::new());
    csv.write_record("subject,op,bytes,k,n,threads,backend,gbps,gbps_low,gbps_high,ns_per_call,samples,cpu,input,noise_percent".split(','))?;
    let cpu = spreadsheet_text(&results.machine.cpu);
    let input = spreadsheet_text(results.input.as_deref().unwrap_or(""));
    let floors = results.noise_floors();
    for m in &results.measurements {
        let Setting { op, bytes, k, n, threads } = m.case.setting;
        let gbps = m.gbps();
        let [median, low, high] =
            [gbps.median, gbps.low, gbps.high].map(|value| format!("{value:.6}"));
        let nanos = format!("{:.1}", Estimate::of(m.nanos_per_call()).median);
        let Case { subject, backend, .. } = &m.case;
        let floor = floors.iter().find(|floor| (floor.bytes, floor.threads) == (bytes, threads));
        csv.serialize((
            subject,
            op,
            bytes,
            k,
            n,
            threads,
            backend,
            median,
            low,
            high,
            nanos,
            m.nanos.len(),
            &cpu,
            &input,
            floor.map(|floor| floor.percent),
        ))?;
    }
    Ok(csv.into_inner()?)
}

/// A leading apostrophe stops a spreadsheet from running a name as a formula.
fn spreadsheet_text(text: &str) -> String {
    let guard = if text.trim_start().starts_with(['=', '+', '-', '@']) { "'" } else { "" };
    format!("{guard}{}", printable(text))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::results::tests::example;

    #[test]
    fn names_stay_text_in_csv() {
        let csv = encode(&Results { input: Some("=SUM(1,\"2\")".into()), ..example() }).unwrap();
        let row = csv::Reader::from_reader(&csv[..]).records().next().unwrap().unwrap();
        assert_eq!((&row[0], &row[1], &row[7]), ("ctr", "share", "10.000000"));
        assert_eq!(&row[13], "'=SUM(1,\"2\")");
    }
}
