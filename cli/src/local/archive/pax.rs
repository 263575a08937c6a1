//! The records of pax headers, which replace or add to the fields of the next header.

use std::collections::HashMap;
use std::str::FromStr;

use super::acl::{Acl, Acls};
use super::sparse;
use crate::local::dir::{self, Time};

const ACCESS_ACL: &str = "SCHILY.acl.access";
const DEFAULT_ACL: &str = "SCHILY.acl.default";

/// What a global header may say too, of all entries after it.
#[derive(Clone, Default)]
pub struct Defaults {
    pub modified: Option<Time>,
    pub uid: Option<u64>,
    pub gid: Option<u64>,
    pub user: Option<Vec<u8>>,
    pub group: Option<Vec<u8>>,
}

#[derive(Default)]
pub struct Records {
    pub defaults: Defaults,
    pub path: Option<Vec<u8>>,
    pub link: Option<Vec<u8>>,
    pub size: Option<u64>,
    pub sparse: sparse::Records,
    pub acls: Option<Box<Acls>>,
    pub has_xattrs: bool,
}

impl Records {
    /// Each is `LENGTH KEY=VALUE` and a line break. Only the length tells where it ends, since a value
    /// may have any bytes. `None` if one is malformed.
    pub fn read(&mut self, mut text: &[u8], accounts: &mut Accounts) -> Option<()> {
        while text.first().is_some_and(|&byte| byte != 0) {
            let space = text.iter().position(|&byte| byte == b' ')?;
            let (record, rest) = text.split_at_checked(decimal(&text[..space])?)?;
            let record = record.get(space + 1..)?.strip_suffix(b"\n")?;
            let (key, value) = record.split_at(record.iter().position(|&byte| byte == b'=')?);
            self.take(&String::from_utf8_lossy(key), &value[1..], accounts)?;
            text = rest;
        }
        Some(())
    }

    fn take(&mut self, key: &str, value: &[u8], accounts: &mut Accounts) -> Option<()> {
        // An empty value takes an earlier one back.
        let given = Some(value).filter(|value| !value.is_empty());
        let number = || given.map_or(Some(None), |value| decimal(value).map(Some));
        match key {
            "path" => self.path = given.map(Vec::from),
            "linkpath" => self.link = given.map(Vec::from),
            "size" => self.size = number()?,
            "mtime" => {
                self.defaults.modified = given.map_or(Some(None), |value| time(value).map(Some))?
            }
            // A number that no user can have leaves the file without an owner, and is warned of.
            "uid" => self.defaults.uid = number().unwrap_or(Some(u64::MAX)),
            "gid" => self.defaults.gid = number().unwrap_or(Some(u64::MAX)),
            "uname" => self.defaults.user = given.map(Vec::from),
            "gname" => self.defaults.group = given.map(Vec::from),
            _ if key.starts_with("GNU.sparse.") => self.sparse.take(key, value)?,
            _ if key.starts_with("SCHILY.acl.") && given.is_none() => {}
            ACCESS_ACL | DEFAULT_ACL => self.take_acl(key, Acl::from_text(value, accounts)),
            "SCHILY.xattr.system.posix_acl_access" | "SCHILY.xattr.system.posix_acl_default" => {
                self.take_acl(key, Acl::from_xattr(value));
            }
            "SCHILY.acl.ace" => self.take_acl(key, None),
            _ => self.has_xattrs |= key.contains(".xattr."),
        }
        Some(())
    }

    fn take_acl(&mut self, key: &str, acl: Option<Acl>) {
        let acls = self.acls.get_or_insert_default();
        match acl {
            None => acls.has_foreign = true,
            Some(acl) if key.ends_with("default") => acls.default = Some(acl),
            Some(acl) => acls.access = Some(acl).filter(|acl| !acl.is_plain()),
        }
    }
}

/// Empty if there are no ACLs.
pub fn acl_records(acls: &Acls) -> Vec<u8> {
    let mut records = Vec::new();
    for (key, acl) in [(ACCESS_ACL, &acls.access), (DEFAULT_ACL, &acls.default)] {
        let Some(acl) = acl else { continue };
        let rest = format!(" {key}={}\n", acl.to_text());
        // The length counts its own digits.
        let with_digits_of = |len: usize| rest.len() + len.to_string().len();
        records.extend(format!("{}{rest}", with_digits_of(with_digits_of(rest.len()))).bytes());
    }
    records
}

pub fn decimal<T: FromStr>(text: &[u8]) -> Option<T> {
    str::from_utf8(text).ok()?.parse().ok()
}

/// Seconds with a fraction, rounded down to nanoseconds.
fn time(text: &[u8]) -> Option<Time> {
    const SECOND: i128 = 1_000_000_000;
    // Python writes a tiny time with an exponent.
    let plain = match text.contains(&b'e') {
        true => format!("{:.9}", decimal::<f64>(text)?),
        false => decimal::<String>(text)?,
    };
    let (whole, fraction) = plain.split_once('.').unwrap_or((&plain, ""));
    if !fraction.bytes().all(|digit| digit.is_ascii_digit()) {
        return None;
    }
    let (kept, dropped) = fraction.split_at(fraction.len().min(9));
    let nanos: i128 = format!("{whole}{kept:0<9}").parse().ok()?;
    let nanos = nanos
        .checked_sub((whole.starts_with('-') && dropped.contains(|digit| digit != '0')).into())?;
    Some(Time {
        seconds: nanos.div_euclid(SECOND).try_into().ok()?,
        nanos: nanos.rem_euclid(SECOND) as u32,
    })
}

/// The numbers that this machine has for names of users and groups. Each is looked up once.
#[derive(Default)]
pub struct Accounts {
    users: HashMap<Vec<u8>, Option<u32>>,
    groups: HashMap<Vec<u8>, Option<u32>>,
}

impl Accounts {
    pub fn user(&mut self, name: &[u8]) -> Option<u32> {
        look_up(&mut self.users, name, dir::user_named)
    }

    pub fn group(&mut self, name: &[u8]) -> Option<u32> {
        look_up(&mut self.groups, name, dir::group_named)
    }
}

fn look_up(
    known: &mut HashMap<Vec<u8>, Option<u32>>,
    name: &[u8],
    ask: fn(&[u8]) -> Option<u32>,
) -> Option<u32> {
    const MAX_NAME: usize = 256;
    if name.is_empty() || name.len() > MAX_NAME {
        return None;
    }
    known.get(name).copied().unwrap_or_else(|| *known.entry(name.into()).or_insert(ask(name)))
}

#[test]
fn times_are_rounded_down_on_both_sides_of_1970() {
    for (text, seconds, nanos) in [
        ("0", 0, 0),
        ("1.5", 1, 500_000_000),
        ("-1.25", -2, 750_000_000),
        ("-0.0000000001", -1, 999_999_999),
        ("7.1234567899", 7, 123_456_789),
        ("1e-05", 0, 10_000),
    ] {
        assert!(time(text.as_bytes()) == Some(Time { seconds, nanos }), "{text}");
    }
    assert!(["x", "1.-5", "1.é", "1e999"].iter().all(|text| time(text.as_bytes()).is_none()));
}
