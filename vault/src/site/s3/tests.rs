//! Where requests would go. The HTTP client here records them and opens no socket.

use std::sync::{Arc, Mutex};

use object_store::client::{HttpClient, HttpError, HttpRequest, HttpResponse, HttpService};

use super::Stores;
use crate::site::Pool;
use crate::{Options, Result, Vault};

const KEYS: &str = "access_key_id = 'id'\nsecret_access_key = 'secret'\n";
const AWS_KEYS: [(&str, &str); 2] = [("AWS_ACCESS_KEY_ID", "id"), ("AWS_SECRET_ACCESS_KEY", "s")];

#[derive(Clone, Debug, Default)]
struct Recorder(Arc<Mutex<Vec<String>>>);

#[async_trait::async_trait]
impl HttpService for Recorder {
    async fn call(&self, request: HttpRequest) -> Result<HttpResponse, HttpError> {
        let uri = request.uri();
        let origin = format!("{}://{}", uri.scheme_str().unwrap(), uri.host().unwrap());
        self.0.lock().unwrap().push(origin);
        let answer = match uri.path() {
            "/latest/api/token" => "token",
            "/latest/meta-data/iam/security-credentials/" => "role",
            "/latest/meta-data/iam/security-credentials/role" => {
                r#"{"AccessKeyId":"a","SecretAccessKey":"b","Token":"c","Expiration":"2999-01-01T00:00:00Z"}"#
            }
            _ => "<ListBucketResult></ListBucketResult>",
        };
        Ok(HttpResponse::new(answer.to_owned().into()))
    }
}

/// Lists a site, with `fields` as those of site `x`. Returns the outcome and who was asked.
fn list(
    site: &str,
    fields: &str,
    variables: &[(&'static str, &'static str)],
) -> (Result, Vec<String>) {
    let (config, recorder) = (tempfile::NamedTempFile::new().unwrap(), Recorder::default());
    std::fs::write(&config, format!("[sites.xy]\n{fields}")).unwrap();
    let variables = variables.to_vec();
    let environment = Box::new(move |name: &str| {
        variables.iter().find(|(known, _)| *known == name).map(|(_, value)| value.into())
    });
    let pool = Pool::with(environment, Stores::over(HttpClient::new(recorder.clone())));
    let options = Options::new().config_file(config.path());
    let vault = Vault::with_pool(vec![site.into()], None, options, pool);
    let listed = vault.map(|vault| assert_eq!(vault.list().unwrap().problems, [""; 0]));
    (listed, recorder.0.lock().unwrap().clone())
}

#[track_caller]
fn assert_refused((listed, asked): (Result, Vec<String>), words: &str) {
    let message = listed.unwrap_err().to_string();
    assert!(message.contains(words), "{message}");
    assert_eq!(asked, [""; 0]);
}

#[test]
fn missing_credentials_fail_with_no_request() {
    for variables in [&[][..], &AWS_KEYS[..1], &[AWS_KEYS[0], ("AWS_SECRET_ACCESS_KEY", "")]] {
        assert_refused(list("s3://b/p", "", variables), "s3://b/p: it has no credentials");
    }
    for fields in ["", "access_key_id = 'id'", "instance_credentials = false"] {
        assert_refused(list("xy:b", fields, &AWS_KEYS), "xy:b: it has no credentials");
    }
    let unset = KEYS.replace("'secret'", "{ env = 'X_SECRET' }");
    assert_refused(list("xy:b", &unset, &[]), "set the environment variable X_SECRET");
}

#[test]
fn instance_metadata_is_asked_only_by_a_site_that_opts_in() {
    let (aws, metadata) = ("https://s3.us-east-1.amazonaws.com", "http://169.254.169.254");
    assert_eq!(list("xy:b", KEYS, &[]).1, [aws]);
    assert_eq!(
        list("xy:b", "instance_credentials = true", &[]).1,
        [metadata, metadata, metadata, aws]
    );
    assert_refused(list("xy:b", &format!("{KEYS}instance_credentials = true"), &[]), "keep one");
}

#[test]
fn the_region_variable_steers_s3_addresses_alone() {
    let variables = [AWS_KEYS[0], AWS_KEYS[1], ("AWS_REGION", "eu-west-1")];
    assert_eq!(list("s3://b", "", &variables).1, ["https://s3.eu-west-1.amazonaws.com"]);
    assert_eq!(list("xy:b", KEYS, &variables).1, ["https://s3.us-east-1.amazonaws.com"]);
}

#[test]
fn plain_http_beyond_loopback_must_be_asked_for() {
    let fields = |host| format!("{KEYS}endpoint = 'http://{host}'\n");
    for host in ["localhost", "127.0.0.9", "[::1]"] {
        assert_eq!(list("xy:b", &fields(host), &[]).1, [format!("http://{host}")]);
    }
    for host in ["store.invalid", "localhost.invalid", "192.0.2.1"] {
        assert_refused(list("xy:b", &fields(host), &[]), "is plain HTTP");
        let allowed = fields(host) + "allow_http = true";
        assert_eq!(list("xy:b", &allowed, &[]).1, [format!("http://{host}")]);
    }
    let variables = [AWS_KEYS[0], AWS_KEYS[1], ("AWS_ENDPOINT_URL", "http://store.invalid")];
    assert_refused(list("s3://b", "", &variables), "is plain HTTP");
}

#[test]
fn virtual_hosted_puts_the_bucket_into_the_host_name() {
    let fields = format!("{KEYS}virtual_hosted = true\n");
    assert_eq!(list("xy:b", &fields, &[]).1, ["https://b.s3.us-east-1.amazonaws.com"]);
    assert_eq!(
        list("xy:b/p", &format!("{fields}endpoint = 'https://store.invalid'"), &[]).1,
        ["https://b.store.invalid"]
    );
    assert_refused(
        list("xy:b", &format!("{fields}endpoint = 'http://127.0.0.1'"), &[]),
        "not an IP address",
    );
}
