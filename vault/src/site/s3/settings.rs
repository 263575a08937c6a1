//! Where a store is and how to sign for it, checked before any request.

use url::{Host, Url};
use zeroize::Zeroizing;

use crate::config::{Entry, Environment, Text};

/// What S3 allows in one upload.
const MAX_PARTS: u64 = 10_000;

type HeaderText = Zeroizing<String>;

pub struct Settings {
    /// `None` for AWS.
    pub endpoint: Option<Url>,
    pub region: String,
    /// `None` if the argument names it.
    pub bucket: Option<String>,
    /// `None` only if the site asked for the instance's credentials.
    pub keys: Option<AccessKeys>,
    /// The bucket goes in the host name, and not in the path.
    pub is_virtual_hosted: bool,
    pub max_parts: u64,
}

pub struct AccessKeys {
    pub id: HeaderText,
    pub secret: HeaderText,
    pub token: Option<HeaderText>,
}

impl Settings {
    pub fn from_environment(environment: &Environment) -> Result<Self, String> {
        let get = |name| variable(environment, name);
        let (Some(id), Some(secret)) = (get("AWS_ACCESS_KEY_ID")?, get("AWS_SECRET_ACCESS_KEY")?)
        else {
            return Err("it has no credentials; set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or name the site in the config file".into());
        };
        let address = get("AWS_ENDPOINT_URL_S3")?.or(get("AWS_ENDPOINT_URL")?);
        Ok(Self {
            endpoint: address.map(|address| endpoint(&address, false)).transpose()?,
            region: region(get("AWS_REGION")?.or(get("AWS_DEFAULT_REGION")?))?,
            bucket: None,
            keys: Some(AccessKeys { id, secret, token: get("AWS_SESSION_TOKEN")? }),
            is_virtual_hosted: false,
            max_parts: MAX_PARTS,
        })
    }

    /// Takes nothing from the `AWS_` variables unasked: they are meant for some other provider.
    pub fn from_entry(entry: &Entry, environment: &Environment) -> Result<Self, String> {
        let is_on = |switch| entry.switched_on.iter().any(|name| name == switch);
        let get = |field: &str| match entry.texts.get(field) {
            None => Ok(None),
            Some(Text::Literal(text)) => {
                word(text, field)?.ok_or(format!("`{field}` is empty; fill it in")).map(Some)
            }
            // The name is not repeated, in case the secret itself was pasted there.
            Some(Text::Variable(name)) => {
                let value = environment(name).unwrap_or_default();
                let is_usual =
                    |byte: u8| byte.is_ascii_uppercase() || byte.is_ascii_digit() || byte == b'_';
                let name = if name.contains('_') && name.bytes().all(is_usual) {
                    name
                } else {
                    "that it names"
                };
                word(&value.to_string_lossy(), field)?
                    .ok_or(format!("`{field}` is missing; set the environment variable {name}"))
                    .map(Some)
            }
        };
        let candidates = (get("access_key_id")?, get("secret_access_key")?, get("session_token")?);
        let keys = match (candidates, is_on("instance_credentials")) {
            ((Some(id), Some(secret), token), false) => Some(AccessKeys { id, secret, token }),
            ((None, None, None), true) => None,
            (_, true) => return Err("it has both keys and `instance_credentials`; keep one".into()),
            (_, false) => {
                return Err("it has no credentials; give it `access_key_id` and `secret_access_key`, or `instance_credentials = true`".into());
            }
        };
        let allow_http = is_on("allow_http");
        Ok(Self {
            endpoint: get("endpoint")?.map(|address| endpoint(&address, allow_http)).transpose()?,
            region: region(get("region")?)?,
            bucket: get("bucket")?.map(|bucket| bucket.to_string()),
            keys,
            is_virtual_hosted: is_on("virtual_hosted"),
            max_parts: entry.max_parts.unwrap_or(MAX_PARTS),
        })
    }

    /// What every request's URL starts with. It has no slash at its end.
    pub fn bucket_url(&self, bucket: &str) -> Result<String, String> {
        let aws = format!("https://s3.{}.amazonaws.com", self.region);
        let endpoint = self.endpoint.as_ref().map_or(&*aws, Url::as_str).trim_end_matches('/');
        let url = match self.is_virtual_hosted {
            true if self.endpoint.as_ref().is_some_and(|url| url.domain().is_none()) => {
                return Err(
                    "`virtual_hosted` needs an endpoint with a host name, and not an IP address"
                        .into(),
                );
            }
            true => endpoint.replacen("://", &format!("://{bucket}."), 1),
            false => format!("{endpoint}/{bucket}"),
        };
        Url::parse(&url)
            .map(|_| url)
            .or(Err("its bucket and region make no valid host name; correct them".into()))
    }

    /// The endpoint in a normal form, to notice two sites at one provider. It looks nothing up in the
    /// DNS, so it misses aliases.
    pub fn provider(&self) -> String {
        let Some(url) = &self.endpoint else { return "aws".into() };
        let host = match url.host_str().unwrap_or_default().trim_end_matches('.') {
            host if host.starts_with("s3") && host.ends_with(".amazonaws.com") => {
                return "aws".into();
            }
            "127.0.0.1" | "[::1]" => "localhost",
            host => host,
        };
        format!("{host}:{}{}", url.port().unwrap_or(0), url.path().trim_end_matches('/'))
    }
}

pub fn is_loopback(url: &Url) -> bool {
    match url.host() {
        Some(Host::Ipv4(address)) => address.is_loopback(),
        Some(Host::Ipv6(address)) => address.is_loopback(),
        host => host == Some(Host::Domain("localhost")),
    }
}

fn variable(environment: &Environment, name: &str) -> Result<Option<HeaderText>, String> {
    word(&environment(name).unwrap_or_default().to_string_lossy(), name)
}

/// Text that fits an HTTP header, or `None` if there is none.
fn word(text: &str, source: &str) -> Result<Option<HeaderText>, String> {
    match text.trim() {
        "" => Ok(None),
        text if text.bytes().all(|byte| byte == b' ' || byte.is_ascii_graphic()) => {
            Ok(Some(text.to_owned().into()))
        }
        _ => Err(format!("`{source}` holds a character that is not plain ASCII; enter it again")),
    }
}

fn region(name: Option<HeaderText>) -> Result<String, String> {
    let name = name.as_ref().map_or("us-east-1", |name| name);
    match name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte)) {
        true => Ok(name.into()),
        false => Err("its region is not a name such as eu-west-1; correct it".into()),
    }
}

fn endpoint(address: &str, allow_http: bool) -> Result<Url, String> {
    let is_bare = |url: &Url| {
        ["http", "https"].contains(&url.scheme())
            && !url.as_str().contains(['@', '?', '#'])
            && url.as_str().parse::<http::Uri>().is_ok()
    };
    let url = Url::parse(address).ok().filter(is_bare).ok_or(
        "its endpoint must look like https://HOST or https://HOST:PORT, with no login or query",
    )?;
    if url.scheme() == "http" && !allow_http && !is_loopback(&url) {
        return Err(format!(
            "{url} is plain HTTP, which shows the shares to the network; use https, or give the site `allow_http = true` in the config file"
        ));
    }
    Ok(url)
}
