//! Why a request failed, in words that name the cause and hold no secret.

use std::error::Error;
use std::time::Duration;
use std::{fmt, io};

use crate::text::{causes, root_cause};

#[derive(Clone, Debug)]
pub enum Trouble {
    /// Only the code is kept of the store's answer: the rest may quote the request's credentials.
    Refused {
        status: u16,
        code: String,
    },
    Connection(String),
    Tls(String),
    Silent(Duration),
    Slow,
    Garbled(String),
}

impl Trouble {
    pub fn refusal(status: u16, body: &str) -> Self {
        let code = body.split_once("<Code>").and_then(|(_, rest)| rest.split_once("</Code>"));
        let is_plain =
            |code: &&str| code.len() < 50 && code.bytes().all(|byte| byte.is_ascii_alphabetic());
        let code = code.map(|(code, _)| code).filter(is_plain).unwrap_or_default();
        Self::Refused { status, code: code.into() }
    }

    pub fn of_connection(error: &(dyn Error + 'static)) -> Self {
        causes(error)
            .filter_map(|cause| cause.downcast_ref())
            .for_each(crate::failure::note_lack_of_handles);
        match causes(error).find_map(|cause| cause.downcast_ref::<rustls::Error>()) {
            Some(tls) => Self::Tls(tls.to_string()),
            None => Self::Connection(root_cause(error)),
        }
    }

    /// The trouble that the network layer put into `error`, if it did.
    pub fn within(error: &(dyn Error + 'static)) -> Option<Self> {
        causes(error).find_map(|cause| cause.downcast_ref::<Self>()).cloned()
    }

    pub fn status(&self) -> Option<u16> {
        match self {
            Self::Refused { status, .. } => Some(*status),
            _ => None,
        }
    }

    /// Whether the store may have refused the request for a header that it does not know.
    pub fn is_lack_of_support(&self) -> bool {
        const CODES: [&str; 4] = ["", "NotImplemented", "InvalidArgument", "InvalidRequest"];
        match self {
            Self::Refused { status: 400, code } => CODES.contains(&&**code),
            other => other.status() == Some(501),
        }
    }

    /// Whether the same request might succeed later.
    pub fn is_transient(&self) -> bool {
        match self {
            Self::Refused { status: 501, .. } | Self::Tls(_) => false,
            Self::Refused { status: 408 | 429 | 500.., .. } => true,
            Self::Refused { code, .. } => {
                ["RequestTimeout", "ConditionalRequestConflict"].contains(&&**code)
            }
            _ => true,
        }
    }
}

fn explain(status: u16, code: &str) -> &'static str {
    match (status, code) {
        (_, "RequestTimeTooSkewed") => {
            "clock skew: this machine's time is too far from the store's; set the clock"
        }
        (_, "ExpiredToken" | "InvalidToken" | "TokenRefreshRequired") => {
            "wrong credentials: the session token is invalid or has expired; renew it"
        }
        (401, _) | (_, "InvalidAccessKeyId" | "SignatureDoesNotMatch" | "NotSignedUp") => {
            "wrong credentials; check the access key and its secret"
        }
        (_, "NoSuchBucket") => "no such bucket; check its name, or create it first",
        (_, "NoSuchUpload") => "the store has discarded the upload; try again",
        (300..=399, _) | (_, "AuthorizationHeaderMalformed") => {
            "the bucket is in another region or at another endpoint; correct the site's settings"
        }
        (403, _) => "access denied; check the credentials and what they may do in this bucket",
        (404, _) => "no such object or bucket; check the name",
        (412, _) => "an object of that name has appeared meanwhile, and was kept",
        (429 | 500.., _) => "the store is failing or overloaded; try again later",
        _ => "the store refused the request",
    }
}

impl fmt::Display for Trouble {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Refused { status, code } => {
                let answer = format!("{status} {code}");
                write!(f, "{} (HTTP {})", explain(*status, code), answer.trim_end())
            }
            Self::Connection(cause) => {
                write!(f, "the connection failed: {cause}; check the endpoint and the network")
            }
            Self::Tls(cause) => {
                write!(f, "TLS failed: {cause}; check the endpoint and its certificate")
            }
            Self::Silent(time) => write!(f, "the store gave no answer in {} s", time.as_secs()),
            Self::Slow => write!(f, "the store was too slow, and was dropped"),
            Self::Garbled(cause) => {
                write!(f, "the store's answer makes no sense: {cause}; check the endpoint")
            }
        }
    }
}

impl Error for Trouble {}

impl From<Trouble> for io::Error {
    fn from(trouble: Trouble) -> Self {
        match trouble {
            Trouble::Silent(_) | Trouble::Slow => Self::new(io::ErrorKind::TimedOut, trouble),
            _ => Self::other(trouble),
        }
    }
}
