//! ISA-L's Cauchy parity, with its tables built once.
#![allow(unsafe_code)]

use std::ffi::c_int;
use std::time::Duration;

use anyhow::{Context, Result, ensure};

use crate::results::case::Setting;
use crate::subjects::parity::{self, Encoder};
use crate::subjects::{Workload, time};

unsafe extern "C" {
    fn gf_gen_cauchy1_matrix(matrix: *mut u8, rows: c_int, k: c_int);
    fn ec_init_tables(k: c_int, rows: c_int, matrix: *const u8, tables: *mut u8);
    fn ec_encode_data(
        len: c_int,
        k: c_int,
        rows: c_int,
        tables: *const u8,
        data: *const *const u8,
        parity: *const *mut u8,
    );
}

const TABLE_LEN: usize = 32;

/// Older releases of the library cannot tell, so the build asked pkg-config.
pub fn version() -> String {
    format!("ISA-L {}", env!("SAKE_ISA_L"))
}

pub fn workload(setting: Setting) -> Result<Box<dyn Workload>> {
    let (k, n) = (u8::try_from(setting.k)?, u8::try_from(setting.n)?);
    parity::workload(setting, || IsaL::new(k, n - k))
}

struct IsaL {
    k: u8,
    rows: u8,
    tables: Vec<u8>,
}

impl IsaL {
    fn new(k: u8, rows: u8) -> Self {
        let (width, height) = (usize::from(k), usize::from(rows));
        let mut matrix = vec![0; (width + height) * width];
        let mut tables = vec![0; TABLE_LEN * width * height];
        // SAFETY: the matrix holds k identity rows and `rows` parity rows of k bytes, and the
        // tables hold one entry for each parity coefficient.
        unsafe {
            gf_gen_cauchy1_matrix(
                matrix.as_mut_ptr(),
                c_int::from(k) + c_int::from(rows),
                k.into(),
            );
            ec_init_tables(
                k.into(),
                rows.into(),
                matrix[width * width..].as_ptr(),
                tables.as_mut_ptr(),
            );
        }
        IsaL { k, rows, tables }
    }
}

impl Encoder for IsaL {
    fn encode(&mut self, data: &[&[u8]], parity: &mut [&mut [u8]], calls: u32) -> Result<Duration> {
        ensure!(data.len() == usize::from(self.k) && parity.len() == usize::from(self.rows));
        let len = data[0].len();
        let sources: Vec<_> = data.iter().map(|fragment| fragment[..len].as_ptr()).collect();
        let targets: Vec<_> =
            parity.iter_mut().map(|fragment| fragment[..len].as_mut_ptr()).collect();
        let len = c_int::try_from(len).context("ISA-L takes fragments below 2 GiB")?;
        time(calls, || {
            // SAFETY: there are k sources and `rows` targets of `len` bytes, as the tables expect.
            unsafe {
                ec_encode_data(
                    len,
                    self.k.into(),
                    self.rows.into(),
                    self.tables.as_ptr(),
                    sources.as_ptr(),
                    targets.as_ptr(),
                )
            };
            Ok(())
        })
    }
}
