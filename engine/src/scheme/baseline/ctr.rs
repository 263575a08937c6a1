//! The baseline: `IV ‖ CTR(K, IV+1, P)`.

use crate::kernel::{BLOCK, Block};
use crate::scheme::counter_mode::Ctr;
use crate::scheme::definition::{Body, Definition, Kernels, SchemeInfo, Secret, Shape, unchecked};

pub(crate) static CTR: Definition = Definition {
    name: "ctr",
    info: SchemeInfo {
        title: "CTR",
        in_paper_table: true,
        ind_cpa: true,
        cake: Some("1"),
        thresholds: true,
        ..SchemeInfo::BASE
    },
    coins: BLOCK,
    secret: Secret::Nothing,
    kernels: Kernels::Aes,
    shape: |len, n| Shape { head: BLOCK, ..Shape::stream(len, n) },
    seal: |body, iv| {
        body.head.copy_from_slice(iv);
        crypt(body, iv);
    },
    open: |body, iv| {
        iv.copy_from_slice(body.head);
        crypt(body, iv);
        unchecked()
    },
};

fn crypt(body: &mut Body<'_, '_>, iv: &[u8]) {
    Ctr::after(&body.cipher(), Block::read(iv)).apply(body.text);
}
