//! Real servers that are other programs. A test that needs one which is not installed says so, and passes.

use std::io::{Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::process::{Child, Stdio};
use std::thread;
use std::time::Duration;

use super::*;

/// A server that ends with the test.
pub struct Running(pub Child);

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

/// Starts a server on a free port, which stands for `PORT` in its `words`. Returns the port.
pub fn serve(desk: &Desk, words: &str) -> (Running, u16) {
    // The port stays reserved, so that no other test is given it before the server is up.
    let reserved = tokio::net::TcpSocket::new_v4().unwrap();
    reserved.set_reuseaddr(true).unwrap();
    reserved.bind(([127, 0, 0, 1], 0).into()).unwrap();
    let address = reserved.local_addr().unwrap();
    // Only Linux lets a server bind it meanwhile.
    let _reserved = Some(reserved).filter(|_| cfg!(target_os = "linux"));
    let mut shell = desk.program("sh");
    shell.args(["-c", &format!("exec {}", words.replace("PORT", &address.port().to_string()))]);
    let mut server = Running(shell.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap());
    while TcpStream::connect(address).is_err() {
        assert!(server.0.try_wait().unwrap().is_none(), "`{words}` has ended");
        thread::sleep(Duration::from_millis(20));
    }
    (server, address.port())
}

/// Names it `moto` in the config file.
pub fn moto(desk: &Desk) -> Option<(Running, SocketAddr)> {
    let (server, port) = can(desk, "command -v moto_server")
        .then(|| serve(desk, "moto_server -H 127.0.0.1 -p PORT"))?;
    let address = ([127, 0, 0, 1], port).into();
    ask_moto(address, &format!("PUT /{BUCKET}"), "");
    fs::create_dir_all(desk.path(".config/sake")).unwrap();
    desk.write(CONFIG, config_entry("moto", address));
    Some((server, address))
}

/// moto checks no signature, which lets a test act behind the command's back.
pub fn ask_moto(address: SocketAddr, request: &str, body: &str) -> String {
    const SIGNED: &str = "Authorization: AWS4-HMAC-SHA256 Credential=a/20260101/us-east-1/s3/aws4_request, SignedHeaders=host, Signature=0";
    let mut stream = TcpStream::connect(address).unwrap();
    let head = format!(
        "Host: {address}\r\n{SIGNED}\r\nContent-Type: text/plain\r\nContent-Length: {}",
        body.len()
    );
    write!(stream, "{request} HTTP/1.0\r\n{head}\r\n\r\n{body}").unwrap();
    let mut answer = String::new();
    stream.read_to_string(&mut answer).unwrap();
    answer
}

/// The same as [`rclone`], with the program `rclone-current` in the place of the system's.
pub fn current_rclone(desk: &Desk) -> Option<Running> {
    can(desk, "command -v rclone-current").then_some(())?;
    desk.install("rclone", "exec rclone-current \"$@\"");
    rclone(desk)
}

/// Makes the remotes `here`, which is the desk, and `dav`, a WebDAV server of it.
pub fn rclone(desk: &Desk) -> Option<Running> {
    let words = "rclone serve webdav . --addr 127.0.0.1:PORT --dir-cache-time 0s";
    let (server, port) = can(desk, "command -v rclone").then(|| serve(desk, words))?;
    fs::create_dir_all(desk.path(".config/rclone")).unwrap();
    let root = desk.path("");
    desk.write(
        ".config/rclone/rclone.conf",
        format!(
            "[here]\ntype = alias\nremote = {}\n[dav]\ntype = webdav\nurl = http://127.0.0.1:{port}\n",
            root.display()
        ),
    );
    Some(server)
}
