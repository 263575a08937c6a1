//! Every subject, described once. The sweep's lists, the tables and the headline follow from here.
//!
//! It holds no code that can be timed, and is the same with every cargo feature. So any build can
//! show the results of any other, which name their subjects as text.

use std::fmt;
use std::str::FromStr;

use anyhow::{Result, bail};
use clap::ValueEnum;
use sake_engine::Scheme;

/// The bars of the paper's figure, in its order.
pub const PAPER_FIGURE: [Scheme; 7] = [
    Scheme::Ctr,
    Scheme::Ssms,
    Scheme::RivestAon,
    Scheme::DesaiAon,
    Scheme::Bastion,
    Scheme::Ssake,
    Scheme::Rossake,
];

/// The schemes that are set against plain encryption.
pub const CONTENDERS: [Scheme; 2] = [Scheme::Ssake, Scheme::RossakeAegis];

/// The schemes that `subjects::plain` has.
const PLAIN_SCHEMES: [Scheme; 12] = [
    Scheme::Ctr,
    Scheme::Ssms,
    Scheme::RivestAont,
    Scheme::RivestAon,
    Scheme::DesaiAont,
    Scheme::DesaiAon,
    Scheme::Bastion,
    Scheme::Ssake,
    Scheme::Rossake,
    Scheme::RossakeTurbo,
    Scheme::RossakeAes,
    Scheme::RossakeKeyak,
];

/// The schemes that share files offer.
const FILE_SCHEMES: [Scheme; 4] =
    [Scheme::RossakeAes, Scheme::Ssake, Scheme::Rossake, Scheme::RossakeTurbo];

/// Something that can be timed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Subject {
    /// A scheme through the calls that fill the caller's buffers.
    Scheme(Scheme),
    /// A scheme from library encryption and separate passes.
    Plain(Scheme),
    /// A scheme through the calls that allocate their results.
    Allocating(Scheme),
    /// A scheme as authenticated share files, in memory.
    ShareFiles(Scheme),
    /// The same files through the writer and the reader.
    ShareStreams(Scheme),
    /// A whole call of `Records`.
    Record,
    /// The engine's AES-CTR kernel alone, called as a peer is.
    KernelCtr,
    /// The engine's GF(256) kernel alone.
    KernelParity,
    Peer(Peer),
}

/// Other people's code. `ValueEnum` is here for its list of the variants.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Peer {
    Memcpy,
    RustCrypto,
    OpenSsl,
    IpsecMb,
    RingGcm,
    IpsecMbGcm,
    Aegis,
    Keccak,
    KeccakX4,
    IsaL,
}

#[derive(Clone, Copy, Debug)]
pub struct Descriptor<'a> {
    pub form: Form,
    /// The name without its form's prefix.
    stem: &'a str,
    pub job: Job,
    pub rank: Rank,
    /// The scheme that it is a form of.
    pub scheme: Option<Scheme>,
    /// For a peer or a bare kernel, the library whose version and instructions are reported.
    pub source: Option<Source>,
}

/// How a subject is reached, which the start of its name shows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    Scheme,
    Plain,
    /// One of the engine's other public calls, with the prefix of its name.
    Call(&'static str),
    Kernel,
    Peer,
}

/// What a subject computes. The headline takes the fastest of a job, whoever's that is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Job {
    /// Plain AES-128-CTR.
    Ctr,
    /// AES-128-GCM.
    Gcm,
    Aegis,
    /// ROSSake's keystream.
    Keccak,
    Copy,
    Parity,
    /// Nothing that a peer does too.
    Other,
}

/// A subject's claim on the sweep's time, strongest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rank {
    /// Measured both ways at every size, in as many rounds as there is time for.
    Headline,
    /// The last to be left out when time is short.
    Preferred,
    Optional,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Source {
    Crates(&'static [&'static str]),
    /// A C library of the system, which needs the feature `peers`.
    System(&'static str),
}

impl Subject {
    pub fn descriptor(self) -> Descriptor<'static> {
        use Source::{Crates, System};
        let form_of = |form, scheme: Scheme| Descriptor {
            scheme: Some(scheme),
            ..Descriptor::new(form, scheme.name())
        };
        let library = |form, stem, job: Job, source| {
            let rank = if job.is_rival() { Rank::Headline } else { Rank::Optional };
            Descriptor { job, rank, source, ..Descriptor::new(form, stem) }
        };
        let kernel = |stem, job| library(Form::Kernel, stem, job, Some(Crates(&["sake-engine"])));
        let peer = |stem, job, source| library(Form::Peer, stem, job, Some(source));
        match self {
            Subject::Scheme(scheme) => Descriptor {
                job: job_of(scheme),
                rank: rank_of(scheme),
                ..form_of(Form::Scheme, scheme)
            },
            Subject::Plain(scheme) => form_of(Form::Plain, scheme),
            Subject::Allocating(scheme) => form_of(Form::Call("alloc:"), scheme),
            Subject::ShareFiles(scheme) => form_of(Form::Call("file:"), scheme),
            Subject::ShareStreams(scheme) => form_of(Form::Call("stream:"), scheme),
            Subject::Record => {
                Descriptor { stem: "record", ..form_of(Form::Call(""), Scheme::RossakeAegis) }
            }
            Subject::KernelCtr => kernel("ctr", Job::Ctr),
            Subject::KernelParity => kernel("parity", Job::Parity),
            Subject::Peer(which) => match which {
                // No source, since the C library's copy changes its method with the size.
                Peer::Memcpy => library(Form::Peer, "memcpy", Job::Copy, None).preferred(),
                Peer::RustCrypto => peer("rustcrypto", Job::Ctr, Crates(&["aes", "ctr"])),
                Peer::OpenSsl => peer("openssl", Job::Ctr, System("OpenSSL")),
                Peer::IpsecMb => peer("ipsec-mb", Job::Ctr, System("intel-ipsec-mb")),
                Peer::RingGcm => peer("ring-gcm", Job::Gcm, Crates(&["ring"])),
                Peer::IpsecMbGcm => peer("ipsec-mb-gcm", Job::Gcm, System("intel-ipsec-mb")),
                Peer::Aegis => peer("aegis", Job::Aegis, Crates(&["aegis"])).preferred(),
                Peer::Keccak => peer("keccak", Job::Keccak, Crates(&["keccak"])),
                Peer::KeccakX4 => peer("keccak-x4", Job::Keccak, Crates(&["keccak"])),
                Peer::IsaL => peer("isa-l", Job::Parity, System("ISA-L")),
            },
        }
    }

    /// Every subject, those that this build cannot run included.
    pub fn all() -> impl Iterator<Item = Subject> {
        let schemes = || Scheme::ALL.iter().copied();
        // `ssake-wrap` has other calls.
        let allocating = schemes().filter(|&scheme| scheme != Scheme::SsakeWrap);
        schemes()
            .map(Subject::Scheme)
            .chain(PLAIN_SCHEMES.map(Subject::Plain))
            .chain(allocating.map(Subject::Allocating))
            .chain(FILE_SCHEMES.map(Subject::ShareFiles))
            .chain(FILE_SCHEMES.map(Subject::ShareStreams))
            .chain([Subject::Record, Subject::KernelCtr, Subject::KernelParity])
            .chain(Peer::value_variants().iter().copied().map(Subject::Peer))
    }

    pub fn all_where(keep: impl Fn(Descriptor) -> bool) -> Vec<Subject> {
        Subject::all().filter(|subject| keep(subject.descriptor())).collect()
    }
}

fn job_of(scheme: Scheme) -> Job {
    match scheme {
        Scheme::Ctr => Job::Ctr,
        Scheme::Rossake => Job::Keccak,
        Scheme::RossakeAegis => Job::Aegis,
        _ => Job::Other,
    }
}

fn rank_of(scheme: Scheme) -> Rank {
    match scheme {
        // SSMS should cost what CTR does, so it shows how far a ratio can be trusted.
        Scheme::Ctr | Scheme::Ssms => Rank::Headline,
        _ if CONTENDERS.contains(&scheme) => Rank::Headline,
        // The command's default.
        Scheme::RossakeAes => Rank::Preferred,
        _ if PAPER_FIGURE.contains(&scheme) => Rank::Preferred,
        _ => Rank::Optional,
    }
}

/// The descriptor of a name in saved results. A later release's subject is known by its prefix alone.
pub fn describe(name: &str) -> Descriptor<'_> {
    let descriptors = || Subject::all().map(Subject::descriptor);
    let is_named = |known: &Descriptor| name.strip_prefix(known.form.prefix()) == Some(known.stem);
    descriptors().find(is_named).unwrap_or_else(|| {
        let (prefix, stem) = name.split_at(name.find(':').map_or(0, |colon| colon + 1));
        match descriptors().find(|known| known.form.prefix() == prefix) {
            Some(known) => Descriptor::new(known.form, stem),
            None => Descriptor::new(Form::Call(""), name),
        }
    })
}

impl<'a> Descriptor<'a> {
    fn new(form: Form, stem: &'a str) -> Self {
        Descriptor { form, stem, job: Job::Other, rank: Rank::Optional, scheme: None, source: None }
    }

    fn preferred(self) -> Self {
        Descriptor { rank: Rank::Preferred, ..self }
    }

    /// Whether the choice of a back end means anything to it.
    pub fn runs_on_engine(&self) -> bool {
        !matches!(self.form, Form::Plain | Form::Peer)
    }
}

impl Form {
    pub fn prefix(self) -> &'static str {
        match self {
            Form::Scheme => "",
            Form::Plain => "plain:",
            Form::Call(prefix) => prefix,
            Form::Kernel => "kernel:",
            Form::Peer => "peer:",
        }
    }
}

impl Job {
    /// The plain encryption that the headline compares with, and what a table calls it.
    pub const RIVALS: [(Job, &str); 2] = [(Job::Ctr, "plain CTR"), (Job::Gcm, "GCM")];

    fn is_rival(self) -> bool {
        Job::RIVALS.iter().any(|&(job, _)| job == self)
    }
}

impl Source {
    /// As `Build::libraries` has them, before the version.
    pub fn names(&self) -> &[&'static str] {
        match self {
            Source::Crates(names) => names,
            Source::System(name) => std::slice::from_ref(name),
        }
    }
}

impl fmt::Display for Subject {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Descriptor { form, stem, .. } = self.descriptor();
        write!(f, "{}{stem}", form.prefix())
    }
}

impl FromStr for Subject {
    type Err = anyhow::Error;

    fn from_str(name: &str) -> Result<Self> {
        match Subject::all().find(|subject| subject.to_string().eq_ignore_ascii_case(name.trim())) {
            Some(subject) => Ok(subject),
            None => {
                let known: Vec<_> = Subject::all().map(|subject| subject.to_string()).collect();
                bail!("unknown subject; choose from {}", known.join(", "))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_subject_has_a_name_of_its_own() {
        for subject in Subject::all() {
            let name = subject.to_string();
            assert_eq!(name.parse::<Subject>().unwrap(), subject);
            assert_eq!(describe(&name).form, subject.descriptor().form, "{name}");
        }
    }

    #[test]
    fn a_later_releases_subject_is_placed_by_its_prefix_and_joins_no_headline() {
        for (name, form) in [
            ("peer:later", Form::Peer),
            ("file:later", Form::Call("file:")),
            ("later", Form::Scheme),
            ("later:ctr", Form::Call("")),
        ] {
            assert_eq!((describe(name).form, describe(name).job), (form, Job::Other), "{name}");
        }
    }
}
