//! Secret sharing made short: `CTR(K', 1, P)`, with `K'` as the secret.

use crate::kernel::{Aes, BLOCK};
use crate::scheme::counter_mode::Ctr;
use crate::scheme::definition::{Body, Definition, Kernels, SchemeInfo, Secret, Shape, unchecked};

pub(crate) static SSMS: Definition = Definition {
    name: "ssms",
    info: SchemeInfo {
        title: "SSMS",
        in_paper_table: true,
        stored: "|C| + n|K|",
        thresholds: true,
        ..SchemeInfo::BASE
    },
    coins: BLOCK,
    secret: Secret::Coins,
    kernels: Kernels::Aes,
    shape: Shape::stream,
    seal: crypt,
    open: |body, fresh_key| {
        crypt(body, fresh_key);
        unchecked()
    },
};

fn crypt(body: &mut Body<'_, '_>, fresh_key: &[u8]) {
    Ctr::from_one(&Aes::new(body.cpu, fresh_key)).apply(body.text);
}
