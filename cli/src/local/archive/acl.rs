//! POSIX access control lists: as Linux keeps them, as archives spell them, and as a plain mode.

use super::pax::{Accounts, decimal};

const VERSION: u32 = 2;
const OWNER: u16 = 0x01;
const USER: u16 = 0x02;
const OWNING_GROUP: u16 = 0x04;
const GROUP: u16 = 0x08;
const MASK: u16 = 0x10;
const OTHERS: u16 = 0x20;
/// For a rule that names nobody. Linux refuses it in one that should, as for a user unknown here.
const NO_ID: u32 = u32::MAX;
const RIGHTS: [(u16, u8); 3] = [(4, b'r'), (2, b'w'), (1, b'x')];

#[derive(Clone, Default)]
pub struct Acls {
    pub access: Option<Acl>,
    pub default: Option<Acl>,
    /// It also has one that cannot be read, or is of another system's kind.
    pub has_foreign: bool,
}

#[derive(Clone)]
pub struct Acl(Vec<Rule>);

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Rule {
    tag: u16,
    id: u32,
    rights: u16,
}

impl Acls {
    /// The mode that gives nobody more without the ACLs than they had with them.
    ///
    /// With an ACL, a mode's group bits are only a limit on the named users and groups. Without it they
    /// are the group's own rights, and whoever was named counts as the group or as anyone else.
    pub fn safe_mode(&self, mode: u32) -> u32 {
        let rules = || self.access.iter().flat_map(|acl| &acl.0);
        let common_to = |tags: &[u16]| {
            let rules = rules().filter(|rule| tags.contains(&rule.tag));
            rules.fold(7, |all, rule| all & u32::from(rule.rights))
        };
        let names_anyone = rules().any(|rule| matches!(rule.tag, USER | GROUP));
        let group = common_to(&[OWNING_GROUP, USER, MASK]);
        let others = if names_anyone { common_to(&[USER, GROUP, MASK]) } else { 7 };
        mode & (!0o77 | if self.has_foreign { 0 } else { group << 3 | others })
    }
}

impl Acl {
    pub fn from_xattr(value: &[u8]) -> Option<Self> {
        let (rules, rest) = value.strip_prefix(&VERSION.to_le_bytes())?.as_chunks::<8>();
        let rule = |&[t0, t1, r0, r1, id @ ..]: &[u8; 8]| Rule {
            tag: u16::from_le_bytes([t0, t1]),
            rights: u16::from_le_bytes([r0, r1]),
            id: u32::from_le_bytes(id),
        };
        rest.is_empty().then(|| Self(rules.iter().map(rule).collect()))
    }

    pub fn to_xattr(&self) -> Vec<u8> {
        let mut value = VERSION.to_le_bytes().to_vec();
        for Rule { tag, id, rights } in &self.0 {
            value.extend(tag.to_le_bytes());
            value.extend(rights.to_le_bytes());
            value.extend(id.to_le_bytes());
        }
        value
    }

    /// Rules such as `user:ann:rw-`. GNU tar puts each on a line. bsdtar puts commas between them, and
    /// adds the number that a name had.
    pub fn from_text(text: &[u8], accounts: &mut Accounts) -> Option<Self> {
        let lines = text.split(|byte| b",\n".contains(byte));
        let lines = lines.filter_map(|line| line.split(|&byte| byte == b'#').next());
        let lines = lines.map(<[u8]>::trim_ascii).filter(|line| !line.is_empty());
        let mut rules =
            lines.map(|line| Rule::parse(line, accounts)).collect::<Option<Vec<_>>>()?;
        // Linux takes them in this order alone.
        rules.sort();
        Some(Self(rules))
    }

    pub fn to_text(&self) -> String {
        self.0.iter().map(Rule::line).collect()
    }

    /// Whether a mode says the same.
    pub fn is_plain(&self) -> bool {
        self.0.iter().all(|rule| matches!(rule.tag, OWNER | OWNING_GROUP | OTHERS))
    }
}

impl Rule {
    fn parse(line: &[u8], accounts: &mut Accounts) -> Option<Self> {
        let fields = Vec::from_iter(line.split(|&byte| byte == b':'));
        let (class, name, letters, number) = match fields[..] {
            [class, letters] => (class, &b""[..], letters, None),
            [class, name, letters] => (class, name, letters, decimal(name)),
            [class, name, letters, number] => (class, name, letters, decimal(number)),
            _ => return None,
        };
        let (tag, id) = match (class, name) {
            (b"user" | b"u", b"") => (OWNER, None),
            (b"user" | b"u", _) => (USER, accounts.user(name).or(number)),
            (b"group" | b"g", b"") => (OWNING_GROUP, None),
            (b"group" | b"g", _) => (GROUP, accounts.group(name).or(number)),
            (b"mask" | b"m", _) => (MASK, None),
            (b"other" | b"o", _) => (OTHERS, None),
            _ => return None,
        };
        let rights = RIGHTS.iter().filter(|(_, letter)| letters.contains(letter));
        Some(Self { tag, id: id.unwrap_or(NO_ID), rights: rights.map(|(bit, _)| bit).sum() })
    }

    fn line(&self) -> String {
        let whom = match self.tag {
            OWNER => "user:".into(),
            USER => format!("user:{}", self.id),
            OWNING_GROUP => "group:".into(),
            GROUP => format!("group:{}", self.id),
            MASK => "mask:".into(),
            _ => "other:".into(),
        };
        let letter = |(bit, letter)| if self.rights & bit == 0 { '-' } else { char::from(letter) };
        format!("{whom}:{}\n", String::from_iter(RIGHTS.map(letter)))
    }
}

#[test]
fn without_its_acl_a_file_gives_nobody_more() {
    for (text, mode, safe) in [
        ("user::rw-,user:4242:rw-,group::---,mask::rw-,other::---", 0o660, 0o600),
        ("u::rw-\nu:4242:---\ng::r--\nm::r--\no::r--\n", 0o644, 0o600),
        ("user::rw-,group::r--,group:nobody-here:---:77,mask::r--,other::r--", 0o644, 0o640),
        ("user::rwx,user:4242:rwx,group::r-x,mask::rwx,other::r-x", 0o2775, 0o2755),
        ("user::rw-,group::r--,other::r--", 0o644, 0o644),
    ] {
        let access = Acl::from_text(text.as_bytes(), &mut Accounts::default());
        assert_eq!(Acls { access, ..Acls::default() }.safe_mode(mode), safe, "{text}");
    }
    assert_eq!(Acls { has_foreign: true, ..Acls::default() }.safe_mode(0o664), 0o600);
}
