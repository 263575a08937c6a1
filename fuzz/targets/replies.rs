//! What SFTP servers and S3 stores send back. A site may send anything, so no reply may cause a panic
//! or take much more memory than it is long.

#![no_main]
#![allow(dead_code, reason = "the borrowed modules do more than parse")]

#[path = "../../vault/src/site/s3/answers.rs"]
mod answers;
#[path = "../../vault/src/site/sftp/packet.rs"]
mod packet;
#[path = "../../vault/src/text.rs"]
mod text;
#[path = "../../vault/src/site/remote/trouble.rs"]
mod trouble;

/// Where the borrowed modules look for `trouble`.
mod site {
    pub mod remote {
        pub use crate::trouble::*;
    }
}

use http::{HeaderMap, HeaderValue};
use libfuzzer_sys::fuzz_target;
use peak_alloc::PeakAlloc;

#[global_allocator]
static HEAP: PeakAlloc = PeakAlloc;

fn as_sftp(reply: &[u8]) {
    let packet = packet::Packet(reply.to_vec().into());
    // The connection drops what is too short to name its request.
    if packet.id().is_none() {
        return;
    }
    let _ = (packet.greeting(), packet.success(), packet.handle(), packet.attributes());
    let _ = (packet.limits(), packet.names(), packet.synced(), packet.is_bare_failure());
    assert!(packet.data().unwrap_or_default().len() < reply.len());
}

fn as_s3(reply: &[u8]) {
    let _ = answers::parse::<answers::Page>(reply, "ListBucketResult");
    let _ = answers::parse::<answers::Versions>(reply, "ListVersionsResult");
    let _ = answers::parse::<answers::Started>(reply, "InitiateMultipartUploadResult");
    let first_line = reply.split(|&byte| byte == b'\n').next().unwrap_or_default();
    let mut headers = HeaderMap::new();
    if let Ok(value) = HeaderValue::from_bytes(first_line) {
        headers.insert("retry-after", value.clone());
        headers.insert("x-amz-bucket-region", value);
    }
    for status in [301, 400, 403, 503] {
        let message =
            answers::refusal(status, &headers, &String::from_utf8_lossy(reply)).to_string();
        assert!(!message.contains(char::is_control), "a store can steer the terminal");
    }
}

fuzz_target!(|reply: &[u8]| {
    HEAP.reset_peak_usage();
    let before = HEAP.current_usage();
    as_sftp(reply);
    as_s3(reply);
    assert!(HEAP.peak_usage() - before < (1 << 20) + 64 * reply.len());
});
