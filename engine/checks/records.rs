//! Records that are sound, that have a bad share, and that cannot be opened.

use sake_engine::{Backend, Key, Records};

use crate::watch::{self, expect_plaintext, expect_secret, output, up_to};

/// The bytes in front of a share's piece, which are public.
const HEADER: usize = 8;

pub fn check(backend: Backend) {
    for &(k, n) in up_to(1, &[(2, 3), (3, 5), (9, 20)]) {
        let records = Records::new(Key::generate().unwrap(), k, n).unwrap();
        let records = records.with_backend(backend).unwrap();
        for &len in up_to(2, &[0, 300, 1, 4096, 65_536 + 77]) {
            // A long context takes another way through the hash.
            let context = vec![7; if len % 2 == 0 { 8 } else { 2000 }];
            every_call(&records, &context, len);
        }
    }
}

fn every_call(records: &Records, context: &[u8], len: usize) {
    let mut shares = records.share(&watch::plaintext(len), context).unwrap();
    for share in &shares {
        output(share);
        expect_secret(share, share.len() - HEADER);
    }
    let record = records.reconstruct(&all(&shares), context).unwrap();
    expect_plaintext(&record.plaintext, len);
    assert!(records.reconstruct(&all(&shares), b"another place").is_err());

    records.share_into(&watch::plaintext(len), context, &mut shares).unwrap();
    shares.iter().for_each(|share| output(share));
    shares[0][HEADER] ^= 1;
    let mut buffer = vec![0; len];
    let record = records.reconstruct_into(&all(&shares), context, &mut buffer).unwrap();
    assert_eq!(record.bad_share, Some(0));
    expect_plaintext(record.plaintext, len);

    assert!(records.reconstruct_into(&all(&shares), b"another place", &mut buffer).is_err());
    output(&buffer);
}

fn all(shares: &[Vec<u8>]) -> Vec<Option<&Vec<u8>>> {
    shares.iter().map(Some).collect()
}
