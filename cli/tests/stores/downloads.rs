use std::time::Duration;

use super::*;

const ALL: &str = "s1: s2: s3: --name in";

#[test]
fn join_fetches_k_shares_and_a_range_only_its_stripes() {
    let clouds = Clouds::two_of_three(16 * SEGMENT);
    let assert_sent = |segments: usize| {
        for (store, segments) in clouds.stores.iter().zip([segments, segments, 0]) {
            let sent = store.proxy.bytes_sent();
            assert!((segments * SEGMENT..segments * SEGMENT + 20_000).contains(&sent), "{sent}");
            store.proxy.inject(|_| None);
        }
    };
    clouds.restores(ALL);
    assert_sent(8);
    let start = 6 * SEGMENT - 5;
    let part = clouds.run(&format!("join {ALL} --key key -o - --range {start}:10")).exits(0);
    assert_eq!(part.stdout, clouds.read("in")[start..start + 10]);
    assert_sent(2);
}

#[test]
fn a_bad_site_is_dropped_for_another() {
    let clouds = Clouds::two_of_three(8 * SEGMENT);
    let failing = Fault::Refuse(503, "ServiceUnavailable");
    for (fault, cause) in [
        (failing, "the store is failing"),
        (Fault::Silent, "no answer"),
        (Fault::TrickleAfter(0), "no answer"),
    ] {
        clouds.proxy(1).inject(move |_| Some(fault));
        clouds.restores(ALL).says("s1:").says(cause);
    }
    let down = reserve_port();
    clouds.add_config(&config_entry("down", down.local_addr().unwrap()));
    clouds.restores("down: s2: s3: --name in").says("down:").says("the connection failed");
    clouds.restores("down:in.1.sake s2:in.2.sake s3:in.3.sake").says("down:in.1.sake");
}

#[test]
fn a_site_that_goes_bad_in_mid_file_is_dropped_for_another() {
    let clouds = Clouds::two_of_three(16 * SEGMENT);
    let cut = Fault::CutAfter(4 * SEGMENT + 9000);
    for (first, later, cause) in [
        (cut, Fault::Refuse(500, "InternalError"), "the store is failing"),
        (cut, Fault::Silent, "too slow"),
        (Fault::TrickleAfter(4 * SEGMENT + 9000), Fault::Silent, "too slow"),
    ] {
        let mut first = Some(first);
        clouds
            .proxy(1)
            .inject(move |seen| seen.is_download().then(|| first.take().unwrap_or(later)));
        clouds.proxy(3).inject(|_| None);
        clouds.restores(&format!("{ALL} --connections 1")).says("s1:in.1.sake").says(cause);
        assert!(clouds.proxy(3).bytes_sent() < 6 * SEGMENT, "the spare serves only the rest");
    }
}

#[test]
fn a_broken_download_resumes_at_its_offset_however_often() {
    let clouds = Clouds::two_of_three(8 * SEGMENT);
    clouds.proxy(1).inject(|_| Some(Fault::CutAfter(SEGMENT / 2)));
    clouds.run(&format!("verify {ALL} --key key")).exits(0);
    clouds.proxy(1).inject(|_| Some(Fault::CutAfter(SEGMENT / 2)));
    clouds.restores("s1: s2: --name in --connections 1");
    let requests = clouds.proxy(1).seen(Seen::is_download);
    assert!(requests.len() > 7 && requests.is_sorted_by_key(|seen| seen.range), "{requests:?}");
    assert!(clouds.proxy(1).bytes_sent() < 5 * SEGMENT);
}

#[test]
fn a_slow_site_that_is_needed_is_waited_for_from_the_byte_reached() {
    let clouds = Clouds::two_of_three(4 * SEGMENT + 100_000);
    // Two stripes come at once. The third's 50 kB are too slow for both hurried rounds.
    clouds.proxy(1).inject(|seen| match seen.range? {
        _ if !seen.is_download() => None,
        (first, _) if first < SEGMENT => Some(Fault::CutAfter(2 * SEGMENT + 1000)),
        _ => Some(Fault::Crawl(5000)),
    });
    // The spare has lost that stripe.
    clouds.edit(clouds.stores[2].object("in.3.sake").to_str().unwrap(), |share| {
        share[record(3, 2) + 500] ^= 1
    });
    clouds.restores(&format!("{ALL} --connections 1"));
    let from_the_start = |seen: &Seen| seen.is_download() && seen.range.unwrap().0 < SEGMENT;
    assert_eq!(clouds.proxy(1).seen(from_the_start).len(), 1);
}

#[test]
fn a_planted_set_does_not_win_by_answering_first() {
    let clouds = Clouds::two_of_three(1000);
    clouds.write("forged", "forged");
    clouds.run("split forged a b --name in --key key").exits(0);
    for store in &clouds.stores {
        let mut delay = Some(Fault::Delay(Duration::from_secs(3)));
        store.proxy.inject(move |_| delay.take());
    }
    clouds.run(&format!("join a b {ALL} --key key -o out")).exits(2).says("2 different sets");
}

#[test]
fn patience_with_a_silent_site_has_an_end() {
    let clouds = Clouds::two_of_three(1000);
    clouds.proxy(1).inject(|_| Some(Fault::Silent));
    clouds
        .run(&format!("verify {ALL}"))
        .exits(3)
        .says("s1:: cannot be read: the site gave no answer");
    assert_eq!(clouds.proxy(1).seen(|_| true).len(), 2);
}

#[test]
fn too_few_working_sites_leave_no_output() {
    let clouds = Clouds::two_of_three(8 * SEGMENT);
    clouds
        .proxy(1)
        .inject(|seen| seen.is_download().then_some(Fault::Refuse(500, "InternalError")));
    clouds
        .run("join s1: s2: --name in --key key -o out --retry-for 1")
        .exits(4)
        .says("the store is failing");
    assert!(!clouds.path("out").exists());
}

#[cfg(unix)]
#[test]
fn an_endless_answer_does_not_fill_the_memory() {
    use std::io::{Read, Write};

    let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let port = listener.local_addr().unwrap().port();
    std::thread::spawn(move || {
        for mut stream in listener.incoming().flatten() {
            let _ = stream.read(&mut [0; 4096]);
            let _ = stream.write_all(b"HTTP/1.1 200 OK\r\nConnection: close\r\n\r\n");
            while stream.write_all(&[b' '; 1 << 16]).is_ok() {}
        }
    });
    let store = format!(
        "AWS_ENDPOINT_URL=http://127.0.0.1:{port} AWS_ACCESS_KEY_ID=a AWS_SECRET_ACCESS_KEY=b"
    );
    let list = format!("ulimit -d 1000000; {store} sake list s3://bucket");
    Clouds::new(1, 0).shell(&list).exits(1).says("limit exceeded");
}
