//! Stores that speak S3 in another way than AWS does, and buckets that keep versions.

use super::*;

#[test]
fn a_listing_may_be_paged_by_marker() {
    let clouds = Clouds::two_of_three(100);
    for first_page in [
        "<ListBucketResult><IsTruncated>true</IsTruncated><NextMarker>a</NextMarker></ListBucketResult>",
        "<ListBucketResult><IsTruncated>true</IsTruncated><Contents><Key>a</Key></Contents></ListBucketResult>",
    ] {
        let is_first =
            |seen: &Seen| seen.query.contains("delimiter") && !seen.query.contains("marker=a");
        clouds
            .proxy(1)
            .inject(move |seen| is_first(seen).then_some(Fault::Reply(200, &[], first_page)));
        clouds.run("list s1: s2: s3:").exits(0).says("3 of 3");
    }
}

#[test]
fn a_range_may_come_with_status_200_if_it_is_the_right_one() {
    let clouds = Clouds::two_of_three(MIB);
    clouds.proxy(1).inject(|_| Some(Fault::Status(200)));
    clouds.run("verify s1: s2: s3: --name in --key key").exits(0);
    let other_range = Fault::Reply(200, &[("content-range", "bytes 1-1/9")], "x");
    clouds.proxy(1).inject(move |seen| seen.range.map(|_| other_range));
    clouds.run("verify s1: s2: s3: --name in --retry-for 0").exits(3).says("not the range");
}

#[test]
fn a_share_that_is_only_hidden_is_not_passed_over_in_silence() {
    let clouds = Clouds::two_of_three(100);
    clouds.proxy(1).inject(|seen| match &seen.method {
        &http::Method::DELETE => Some(Fault::Reply(204, &[("x-amz-delete-marker", "true")], "")),
        _ => seen.query.contains("versions").then_some(Fault::Refuse(403, "AccessDenied")),
    });
    let said =
        clouds.run("remove s1: s2: s3: --name in --yes").exits(0).says("s1:in.1.sake is hidden");
    assert_eq!(said.text().matches("noncurrent versions").count(), 1);
}

#[cfg(unix)]
#[test]
fn the_versions_of_a_removed_share_go_and_those_of_anything_else_stay() {
    let desk = Desk::new();
    let Some((_moto, address)) = programs::moto(&desk) else { return };
    let ask = |request: &str, body: &str| programs::ask_moto(address, request, body);
    ask(
        "PUT /bucket?versioning",
        "<VersioningConfiguration><Status>Enabled</Status></VersioningConfiguration>",
    );
    let versions = || ask("GET /bucket?versions", "").matches("<Key>").count();
    desk.write("in", random_bytes(100));
    let split = || desk.run("split in moto: a b -k 2 --key key").exits(0);
    let remove = || desk.run("remove moto: a b --name in --yes").exits(0);

    // The share has two versions, since it was deleted by hand and rebuilt.
    split();
    ask("DELETE /bucket/in.1.sake", "");
    desk.run("repair a b --name in --to moto:").exits(0);
    assert_eq!(versions(), 3);
    assert!(!remove().text().contains("versions") && versions() == 0);

    ask("PUT /bucket/in.1.sake", "something else");
    ask("DELETE /bucket/in.1.sake", "");
    split();
    remove().says("still has versions");
    assert_eq!(ask("GET /bucket?versions", "").matches("<Version>").count(), 1);
    desk.run("list moto:").says("No shares");
}
