use std::time::{Duration, Instant};

use serde_json::json;

use super::*;

/// From the first request that `starts` it, every request gets the fault for so long.
fn outage(proxy: &Proxy, time: Duration, fault: Fault, starts: fn(&Seen) -> bool) {
    let mut start = None;
    proxy.inject(move |seen| {
        start = start.or(starts(seen).then(Instant::now));
        start.filter(|start| start.elapsed() < time).map(|_| fault)
    });
}

#[test]
fn transfers_ride_out_ten_seconds_of_resets_and_move_nothing_twice() {
    let (clouds, ten) = (Clouds::new(2, 22 * MIB), Duration::from_secs(10));
    clouds.run("split in s2: b --key key").exits(0);
    outage(clouds.proxy(1), ten, Fault::Reset, |seen| seen.query.contains("partNumber=2"));
    outage(clouds.proxy(2), ten, Fault::Reset, |seen| {
        seen.is_download() && seen.range.unwrap().0 > 5 * MIB
    });
    let split = clouds.command("split in s1: a --key key --connections 1").spawn().unwrap();
    clouds.restores("s2: b --name in").says("waiting for s2:, for up to");
    assert!(clouds.proxy(2).bytes_sent() < 11 * MIB + 30_000);

    Ran::from(split.wait_with_output().unwrap()).exits(0).says("waiting for s1:");
    assert_eq!(clouds.proxy(1).seen(|seen| seen.query.contains("partNumber=1")).len(), 1);
    assert_eq!(clouds.stores[0].open_uploads(), 0);
    clouds.restores("s1: a --name in");
}

#[test]
fn retry_after_is_honoured() {
    let clouds = Clouds::new(1, 1000);
    let mut busy =
        Some(Fault::Reply(503, &[("retry-after", "2")], "<Error><Code>SlowDown</Code></Error>"));
    clouds.proxy(1).inject(move |_| busy.take());
    clouds.run("split in s1: a --key key").exits(0).says("waiting for s1:");
    let seen = clouds.proxy(1).seen(|_| true);
    assert!(seen[1].at - seen[0].at >= Duration::from_secs(2));
}

#[test]
fn an_outage_is_told_from_a_loss() {
    let clouds = Clouds::two_of_three(8 * SEGMENT);
    clouds.proxy(1).inject(|seen| seen.is_download().then_some(Fault::Reset));
    let run =
        |words: &str| clouds.run(&format!("{words} --name in --key key --retry-for 1s --json"));
    let join = run("join s1: s2: -o out")
        .exits(4)
        .says("s1:in.1.sake could not be reached")
        .says("--retry-for");
    assert!(join.json()["unreachable"] == json!(["s1:"]) && !join.text().contains("--salvage"));
    let verify = run("verify s1: s2: s3:").exits(3).says("which shows no loss").json();
    assert_eq!(
        (&verify["unreachable"], &verify["shares"][0]["unreachable"]),
        (&json!(["s1:"]), &json!(true))
    );

    clouds.proxy(1).inject(|seen| seen.is_upload().then_some(Fault::Reset));
    assert_eq!(run("split in s1:new a").exits(1).json()["unreachable"], json!(["s1:new"]));
    fs::remove_file(clouds.stores[0].object("in.1.sake")).unwrap();
    assert_eq!(run("verify s1: s2: s3:").exits(3).json()["unreachable"], json!([]));
}

#[cfg(unix)]
#[test]
fn a_site_that_never_answered_is_not_waited_for_and_a_dead_one_only_once() {
    let clouds = Clouds::two_of_three(100);
    clouds.proxy(1).inject(|_| Some(Fault::Reset));
    assert!(!clouds.run("list s1:").exits(1).says("could be reached").text().contains("waiting"));
    assert_eq!(clouds.proxy(1).seen(|_| true).len(), 7);

    clouds.proxy(1).inject(|_| None);
    clouds
        .shell(
            "for name in $(seq 9); do sake split in s1: s2: s3: -k 2 --key key --name $name; done",
        )
        .exits(0);
    let mut requests = 0;
    clouds.proxy(1).inject(move |_| {
        requests += 1;
        // The listing and all headers are read.
        (requests > 11).then_some(Fault::Reset)
    });
    clouds.run("verify s1: s2: s3: --all --retry-for 1").exits(3).says("10 not all reached");
    assert!(clouds.proxy(1).seen(|_| true).len() < 12 + 10 * 6);
}
