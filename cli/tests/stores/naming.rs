use super::*;

#[track_caller]
fn hides_secrets(ran: Ran) -> Ran {
    for secret in [SECRET, KEY_ID, "hush"] {
        assert!(!ran.text().contains(secret), "{}", ran.text());
    }
    ran
}

#[test]
fn an_s3_address_uses_the_usual_variables() {
    let clouds = Clouds::new(1, 1000);
    let run = |words| -> Ran {
        let endpoint = format!("http://localhost:{}/", clouds.stores[0].address.port());
        let variables = [
            ("AWS_ENDPOINT_URL", &*endpoint),
            ("AWS_ACCESS_KEY_ID", KEY_ID),
            ("AWS_SECRET_ACCESS_KEY", SECRET),
            ("AWS_SESSION_TOKEN", "hush-token"),
            ("AWS_REGION", "eu-west-1"),
        ];
        hides_secrets(clouds.command(words).envs(variables).output().unwrap().into())
    };
    run("split in s3://bucket/p a --key key").exits(0).says("s3://bucket/p/in.1.sake");
    assert!(clouds.proxy(1).seen(|seen| seen.token.as_deref() != Some("hush-token")).is_empty());
    run("verify s3://bucket/p/in.1.sake a/in.2.sake --key key --json").exits(0);
    clouds.restores("s1:p a --name in");
    run("split in s3://bucket/q/ s1:q --key key").exits(2).says("are the same site");
    run("list s3://").exits(2).says("s3://BUCKET/PREFIX");
    run("list s3://id:hush@bucket/p").exits(2).says("credentials do not go in the address");
    clouds.proxy(1).inject(|_| Some(Fault::Refuse(400, "ExpiredToken")));
    run("list s3://bucket --json").exits(1).says("s3://bucket: wrong credentials: the session");
}

#[cfg(unix)]
#[test]
fn the_config_file_works_as_editors_save_it_and_can_point_to_variables() {
    let clouds = Clouds::new(1, 0);
    let text = config_entry("mine", clouds.stores[0].address)
        .replace(&format!("\"{SECRET}\""), "{ env = \"MY_SECRET\" }")
        .replace("bucket = \"bucket\"", "# Zoë's")
        .replace('\n', "\r\n");
    let marked = format!("\u{FEFF}version = 1\r\n{text}");
    for bytes in [
        marked.clone().into_bytes(),
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        text.chars().map(|letter| letter as u8).collect(),
    ] {
        clouds.write("mine.toml", bytes);
        clouds
            .shell(&format!("MY_SECRET={SECRET} sake list mine:bucket/p --config mine.toml"))
            .exits(0);
    }
    hides_secrets(clouds.shell("MY_SECRET=x sake list mine:id:hush@bucket --config mine.toml"))
        .exits(2);
    clouds
        .shell(&format!("MY_SECRET={SECRET} SAKE_CONFIG=mine.toml sake list mine:bucket"))
        .exits(0);
}

#[test]
fn a_mistake_in_the_config_file_is_named_without_its_value() {
    let clouds = Clouds::new(1, 0);
    let entry = config_entry("s1", clouds.stores[0].address);
    for (text, words) in [
        (entry.replace("bucket =", "buckit ="), "site s1: unknown field `buckit`"),
        (entry.replace("sites.", ""), "unknown field `s1`"),
        (entry.replace("hush\"", "hush"), "line 5 is not TOML"),
        (entry.clone() + "allow_http = \"hush\"", "`allow_http` must be true or false"),
        (entry.clone() + "session_token = { evn = \"hush\" }", "`session_token` must be"),
        (entry.replace("http://", "http://id:hush@"), "with no login"),
        (entry.replace("hush-hush", "hush\\nhush"), "`secret_access_key` holds a character"),
        (entry.clone() + "max_parts = \"hush\"", "`max_parts` must be a number"),
        (format!("version = 2\n{entry}"), "upgrade sake"),
    ] {
        clouds.write(CONFIG, text);
        hides_secrets(clouds.run("list s1: --json")).exits(2).says(words);
        clouds.run("list a").exits(0);
    }
    clouds.run("list s1: --config absent").exits(2).says("cannot read config file absent");
    assert!(clouds.proxy(1).seen(|_| true).is_empty());
}

#[cfg(unix)]
#[test]
fn a_folder_with_a_colon_is_told_from_a_site() {
    let clouds = Clouds::new(1, 100);
    ["s1:b", "x:y"].iter().for_each(|folder| fs::create_dir(clouds.path(folder)).unwrap());
    clouds.run("split in ./s1:b x:y --key key").exits(0);
    assert_eq!(clouds.files("s1:b x:y"), ["in.1.sake", "in.2.sake"]);
    clouds.restores("./s1:b/in.1.sake x:y/in.2.sake");
    clouds.run("list s9:b").exits(2).says("no site s9").says("which names s1").says("./");
    clouds.run("list gs://b").exits(2).says("no kind of site");
    clouds.run("--help").exits(0).says("s3://BUCKET/PREFIX").says("[sites.NAME]");
}

#[test]
fn an_error_names_the_site_and_the_cause() {
    let clouds = Clouds::new(2, 100);
    let entry = |name| config_entry(name, clouds.stores[0].address);
    clouds.add_config(&entry("secret").replace(SECRET, "hush-but-wrong"));
    clouds.add_config(&entry("id").replace(KEY_ID, "hush-id"));
    clouds.add_config(&entry("bucket").replace("\"bucket\"", "\"absent\""));
    clouds.add_config(&entry("tls").replace("http:", "https:"));
    clouds.proxy(2).inject(|_| Some(Fault::Refuse(403, "RequestTimeTooSkewed")));
    for (site, cause) in [
        ("secret:p", "wrong credentials"),
        ("id:p", "wrong credentials"),
        ("bucket:p", "no such bucket"),
        ("tls:p", "TLS failed"),
        ("s2:p", "clock skew"),
    ] {
        let split = clouds.run(&format!("split in a {site} --key key --json"));
        hides_secrets(split).exits(1).says(&format!("{site}: {cause}"));
        let join = clouds.run(&format!("join {site} --name in --key key -o out"));
        hides_secrets(join).exits(4).says(site).says(cause);
    }
    assert_eq!(clouds.proxy(2).seen(|_| true).len(), 2, "a refusal is not retried");
    assert!(clouds.files("a").is_empty());
}
