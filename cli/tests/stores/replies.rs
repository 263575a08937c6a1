//! What real stores answer, by their documentation and their users' reports.

use super::*;

const ARCHIVED: Fault = Fault::Refuse(403, "InvalidObjectState");

fn with_wreck(name: &str) -> Clouds {
    let clouds = Clouds::new(3, 1000);
    clouds.run(&format!("split in s1: s2: s3: -k 2 --key key --name {name}")).exits(0);
    clouds.write(clouds.stores[2].object(&format!("{name}.3.sake")), "a wreck");
    clouds
}

#[test]
fn an_unreadable_object_at_a_repairs_target_is_not_taken_for_junk() {
    let clouds = Clouds::two_of_three(1000);
    for (fault, words) in [
        (ARCHIVED, "archived; restore it first"),
        (Fault::Refuse(503, "SlowDown"), "the store is failing"),
    ] {
        clouds.proxy(3).inject(move |seen| seen.range.map(|_| fault));
        for index in [2, 3] {
            clouds
                .run(&format!("repair s1: s2: --name in --to {index}=s3: --retry-for 1"))
                .exits(1)
                .says(words);
        }
        assert!(clouds.proxy(3).seen(|seen| seen.method != "GET").is_empty());
    }
}

#[test]
fn the_list_shows_what_is_archived() {
    let clouds = Clouds::two_of_three(1000);
    clouds.proxy(3).inject(|seen| seen.range.map(|_| ARCHIVED));
    assert_eq!(
        clouds.run("list s1: s2: s3: --json").exits(0).json()["sets"][0]["health"],
        "archived"
    );
    assert!(
        String::from_utf8(clouds.run("list s3:").exits(0).stdout).unwrap().contains("archived")
    );
    assert_eq!(clouds.run("list s3: --json").json()["unreadable"][0]["name"], "in");
}

#[test]
fn a_copy_that_was_not_made_deletes_nothing() {
    let clouds = with_wreck("in");
    let success = "<CopyObjectResult><ETag>x</ETag></CopyObjectResult>";
    for fault in [
        Fault::Refuse(200, "AccessDenied"),
        Fault::Reply(200, &[], "  "),
        Fault::Reply(200, &[], success),
    ] {
        clouds.proxy(3).inject(move |seen| seen.is_copy().then_some(fault));
        assert!(
            !clouds
                .run("repair s1: s2: s3: --name in --to s3:")
                .exits(1)
                .text()
                .contains("is kept as")
        );
        assert_eq!(clouds.read(clouds.stores[2].object("in.3.sake")), b"a wreck");
    }
}

#[test]
fn a_copy_states_its_length_and_a_name_is_never_taken_for_an_error() {
    let clouds = with_wreck("SlowDown-InternalError");
    let lacks_length =
        |seen: &Seen| seen.method == "PUT" && !seen.headers.contains_key("content-length");
    clouds.proxy(3).inject(move |seen| {
        lacks_length(seen).then_some(Fault::Refuse(411, "MissingContentLength"))
    });
    clouds.run("repair s1: s2: s3: --name SlowDown-InternalError --to s3:").exits(0);
    clouds.write("in", random_bytes(11 * MIB));
    clouds.run("split in s1: a --key key --name SlowDown").exits(0);
    assert_eq!(clouds.proxy(1).seen(Seen::is_completion).len(), 1);
}

#[test]
fn object_lock_and_credentials_that_may_not_read_take_shares() {
    for len in [1000, 11 * MIB] {
        let clouds = Clouds::new(1, len);
        clouds.proxy(1).inject(move |seen| {
            let is_signed = seen.headers["authorization"].to_str().unwrap().contains("content-md5");
            match () {
                _ if seen.is_upload() && !is_signed => Some(Fault::Refuse(400, "InvalidRequest")),
                _ if seen.method == "GET" && !seen.is_listing() => {
                    Some(Fault::Refuse(403, "AccessDenied"))
                }
                _ => None,
            }
        });
        clouds.run("split in s1: a --key key").exits(0);
        clouds.proxy(1).inject(|_| None);
        clouds.restores("s1: a --name in");
    }
}

#[test]
fn a_body_that_was_damaged_on_its_way_is_sent_again_and_its_code_is_shown() {
    let clouds = Clouds::new(1, 1000);
    let mismatch = Fault::Refuse(400, "XAmzContentSHA256Mismatch");
    let mut faults =
        vec![Fault::Refuse(400, "IncompleteBody"), Fault::Refuse(400, "BadDigest"), mismatch];
    clouds.proxy(1).inject(move |seen| seen.is_upload().then(|| faults.pop())?);
    clouds.run("split in s1: a --key key").exits(0);
    clouds.proxy(1).inject(move |seen| seen.is_upload().then_some(mismatch));
    clouds
        .run("split in s1:again b --key key --retry-for 1")
        .exits(1)
        .says("XAmzContentSHA256Mismatch");
}

#[cfg(unix)]
#[test]
fn a_sites_max_parts_makes_parts_longer_and_is_never_passed() {
    let clouds = Clouds::new(1, 34 * MIB);
    clouds.add_config("max_parts = 2\n");
    clouds.run("split in s1: a --key key").exits(0);
    assert_eq!(clouds.proxy(1).seen(Seen::is_part).len(), 2);
    clouds
        .shell("cat in | sake split - s1:pipe b --name in --key key")
        .exits(1)
        .says("outgrew 2 parts of 8 MiB");
    assert_eq!(clouds.stores[0].open_uploads(), 0);
}

#[test]
fn a_store_that_wants_the_bucket_in_the_host_name_says_so_and_then_works() {
    let clouds = Clouds::new(1, 1000);
    let refusal = Fault::Refuse(403, "SecondLevelDomainForbidden");
    clouds.proxy(1).inject(move |seen| seen.path.starts_with("/bucket").then_some(refusal));
    clouds.run("split in s1: a --key key").exits(1).says("virtual_hosted = true");
    clouds.write(
        CONFIG,
        config_entry("s1", clouds.stores[0].address).replace("127.0.0.1", "localhost")
            + "virtual_hosted = true",
    );
    clouds.run("split in s1:p a --key key").exits(0);
    clouds.restores("s1:p a --name in");
}

#[test]
fn the_right_region_is_named() {
    let clouds = Clouds::new(1, 0);
    let malformed =
        "<Error><Code>AuthorizationHeaderMalformed</Code><Region>eu-north-1</Region></Error>";
    for fault in [
        Fault::Reply(301, &[("x-amz-bucket-region", "eu-north-1")], ""),
        Fault::Reply(400, &[], malformed),
    ] {
        clouds.proxy(1).inject(move |_| Some(fault));
        clouds.run("list s1:").exits(1).says("region eu-north-1");
    }
}

#[test]
fn odd_keys_in_a_listing_are_skipped() {
    let clouds = Clouds::new(1, 1000);
    clouds.run("split in s1:p a --key key").exits(0);
    let listing = "<?xml version='1.0'?><ListBucketResult><Contents><Key>p//x.1.sake</Key></Contents>\
        <Contents><Key>p/a&#x9;b.1.sake</Key></Contents><Contents><Key>p/&#x1;</Key></Contents><Contents><Key>p/</Key></Contents>\
        <CommonPrefixes><Prefix>p//</Prefix></CommonPrefixes><Contents><Key>p/in.1.sake</Key></Contents></ListBucketResult>";
    clouds
        .proxy(1)
        .inject(move |seen| seen.is_listing().then_some(Fault::Reply(200, &[], listing)));
    assert_eq!(clouds.run("list s1:p a").exits(0).says("complete").stderr, "");
}

#[test]
fn a_page_that_is_no_whole_listing_is_an_error() {
    let clouds = Clouds::new(1, 1000);
    for body in [
        "<!DOCTYPE html><html><body>Sign in</body></html>",
        "",
        "<ListBucketResult><IsTruncated>true</IsTruncated></ListBucketResult>",
        "<ListBucketResult><Contents><Key>in.1.sa",
        "<ListBucketResult><NextContinuationToken>again</NextContinuationToken></ListBucketResult>",
    ] {
        clouds.proxy(1).inject(move |_| Some(Fault::Reply(200, &[], body)));
        clouds.run("split in s1: a --key key --retry-for 0").exits(1).says("cannot list site s1:");
    }
}

#[test]
fn a_completion_that_fails_for_good_shows_its_code_and_is_not_repeated() {
    let clouds = Clouds::new(1, 11 * MIB);
    for (status, code) in [(200, "InvalidPart"), (409, "ConditionalRequestConflict")] {
        clouds
            .proxy(1)
            .inject(move |seen| seen.is_completion().then_some(Fault::Refuse(status, code)));
        clouds.run("split in s1: a --key key").exits(1).says(code).says("try again");
        assert_eq!(clouds.proxy(1).seen(Seen::is_completion).len(), 1);
        clouds.assert_nothing_is_left();
    }
    let mut passing = Some(Fault::Refuse(200, "InternalError"));
    clouds.proxy(1).inject(move |seen| passing.take_if(|_| seen.is_completion()));
    clouds.run("split in s1: a --key key").exits(0);
}

#[test]
fn an_object_that_is_replaced_between_reads_is_not_called_damaged() {
    let clouds = Clouds::two_of_three(4 * SEGMENT);
    let is_guarded = |seen: &Seen| seen.is_download() && seen.headers.contains_key("if-match");
    // A store may also ignore If-Match, and only show another ETag.
    for fault in
        [Fault::Refuse(412, "PreconditionFailed"), Fault::Reply(206, &[("etag", "\"other\"")], "")]
    {
        clouds.proxy(1).inject(move |seen| is_guarded(seen).then_some(fault));
        let text = clouds
            .run("verify s1: s2: s3: --name in")
            .exits(3)
            .says("it changed while it was read")
            .text();
        assert!(!text.contains("damaged"), "{text}");
    }
}
