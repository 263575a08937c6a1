//! Saved results as github-action-benchmark's `customBiggerIsBetter` JSON.

use std::path::Path;

use anyhow::Result;
use serde_json::json;

use crate::output::print;
use crate::results::{Measurement, Runs};

pub fn export(path: &Path) -> Result<()> {
    let results = Runs::load_one(path)?;
    let entry = |m: &Measurement| {
        let gbps = m.gbps();
        json!({
            "name": m.case.to_string(),
            "unit": "GB/s",
            "value": gbps.median,
            "range": format!("{:.4} to {:.4}", gbps.low, gbps.high),
            "extra": format!("{} samples, {}", m.nanos.len(), results.origin()),
        })
    };
    let entries: Vec<_> = results.measurements.iter().map(entry).collect();
    print(serde_json::to_string_pretty(&entries)?)
}
