use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;

use super::*;

#[test]
fn shares_are_mended_in_place_and_not_left_half_written() {
    for site in ["rclone://here/e", "rclone://dav/e"] {
        let desk = Desk::new();
        let Some(_webdav) = programs::rclone(&desk) else { return };
        every_kind::damage_is_mended_in_place(&desk, site);
        every_kind::a_signal_leaves_nothing(&desk, site);
    }
}

#[test]
fn a_remote_that_fails_only_when_the_file_is_closed_publishes_nothing() {
    let desk = Desk::new();
    let Some(_webdav) = programs::rclone(&desk) else { return };
    // A WebDAV server with one empty folder, which refuses each file once it has been sent.
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let remote =
        format!("[full]\ntype = webdav\nurl = http://{}\n", listener.local_addr().unwrap());
    std::thread::spawn(move || {
        for mut stream in listener.incoming().flatten() {
            let head: Vec<_> = BufReader::new(&stream)
                .lines()
                .map_while(Result::ok)
                .take_while(|line| !line.is_empty())
                .collect();
            let (status, body) = match head.first().map_or("", |line| line) {
                line if line.starts_with("PROPFIND / ") => (207, "<multistatus xmlns='DAV:'/>"),
                line if line.starts_with("PUT") => (403, "over quota"),
                line if line.starts_with("MKCOL") => (201, ""),
                _ => (404, ""),
            };
            let _ = write!(
                stream,
                "HTTP/1.1 {status} x\r\nConnection: close\r\nContent-Length: {}\r\n\r\n{body}",
                body.len()
            );
            let _ = stream
                .shutdown(std::net::Shutdown::Write)
                .and_then(|()| std::io::copy(&mut stream, &mut std::io::sink()));
        }
    });
    desk.edit(".config/rclone/rclone.conf", |config| config.extend(remote.bytes()));
    desk.run("split key a rclone://full --key key")
        .exits(1)
        .says("rclone://full/key.2.sake")
        .says("over quota");
    assert!(desk.files("a").is_empty());
    desk.run("list rclone://unknown/x").exits(1).says("rclone failed");
}
