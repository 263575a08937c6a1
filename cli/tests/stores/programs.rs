//! Real servers that are other programs. A test that needs one which is not installed says so, and passes.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::process::{Child, Command, Stdio};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::{Duration, Instant};

use super::*;

/// A server that ends with the test.
pub struct Running(Child);

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

/// Starts a server that picks a port and names it on its standard error. Returns its URL.
fn serve(desk: &Desk, words: &str) -> (Running, String) {
    let mut server = desk.program("sh");
    let mut server = Running(
        server
            .args(["-c", &format!("exec {words}")])
            .stdout(Stdio::null())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap(),
    );
    let mut lines = BufReader::new(server.0.stderr.take().unwrap()).lines().map_while(Result::ok);
    let rest = lines
        .find_map(|line| Some(line.split_once("http://127.0.0.1:")?.1.to_owned()))
        .expect(words);
    thread::spawn(move || lines.count());
    (
        server,
        format!(
            "http://127.0.0.1:{}",
            rest.split(|letter: char| !letter.is_ascii_digit()).next().unwrap()
        ),
    )
}

/// Names it `moto` in the config file.
pub fn moto(desk: &Desk) -> Option<Running> {
    let (server, url) = can(desk, "command -v moto_server")
        .then(|| serve(desk, "moto_server -H 127.0.0.1 -p 0"))?;
    let address = url.trim_start_matches("http://").parse().unwrap();
    let mut stream = TcpStream::connect(address).unwrap();
    write!(stream, "PUT /{BUCKET} HTTP/1.0\r\nHost: {address}\r\nContent-Length: 0\r\n\r\n")
        .unwrap();
    stream.read_to_end(&mut Vec::new()).unwrap();
    fs::create_dir_all(desk.path(".config/sake")).unwrap();
    desk.write(CONFIG, config_entry("moto", address));
    Some(server)
}

/// Makes the remotes `here`, which is the desk, and `dav`, a WebDAV server of it.
pub fn rclone(desk: &Desk) -> Option<Running> {
    let words = "rclone serve webdav . --addr 127.0.0.1:0 --dir-cache-time 0s";
    let (server, url) = can(desk, "command -v rclone").then(|| serve(desk, words))?;
    fs::create_dir_all(desk.path(".config/rclone")).unwrap();
    let root = desk.path("");
    desk.write(
        ".config/rclone/rclone.conf",
        format!(
            "[here]\ntype = alias\nremote = {}\n[dav]\ntype = webdav\nurl = {url}\n",
            root.display()
        ),
    );
    Some(server)
}

/// OpenSSH's server for an SFTP-only account, whose home is the desk. The desk's `ssh` knows it as
/// `nas`. Its connections pass through here, so that a test can break them.
#[derive(Default)]
pub struct Sshd {
    /// In both directions, over all connections.
    pub bytes: AtomicUsize,
    /// When `bytes` reaches the first, connections are cut, and for the second time none is taken.
    pub outage: Mutex<Option<(usize, Duration)>>,
    back_at: Mutex<Option<Instant>>,
}

impl Sshd {
    pub fn start(desk: &Desk) -> Option<Arc<Self>> {
        let probe = "command -v /usr/sbin/sshd && { test -d /run/sshd || test $(id -u) != 0 || mkdir /run/sshd; } && command -v ssh";
        let ssh = can(desk, probe)
            .then(|| String::from_utf8(desk.shell("command -v ssh").stdout).unwrap())?;
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let (home, port) =
            (desk.path("").display().to_string(), listener.local_addr().unwrap().port());
        desk.shell("mkdir .ssh; cd .ssh; for key in host user; do ssh-keygen -q -t ed25519 -N '' -f $key; done; echo nas-key $(cat host.pub) > known").exits(0);
        desk.write(".ssh/server", format!(
            "HostKey {home}.ssh/host\nAuthorizedKeysFile {home}.ssh/user.pub\nStrictModes no\nUsePAM no\nPasswordAuthentication no\n\
             KbdInteractiveAuthentication no\nSubsystem sftp internal-sftp\nForceCommand internal-sftp -d {home}\n"
        ));
        desk.write(".ssh/config", format!(
            "HostName 127.0.0.1\nPort {port}\nHostKeyAlias nas-key\nUserKnownHostsFile {home}.ssh/known\nIdentityFile {home}.ssh/user\n\
             IdentitiesOnly yes\nKexAlgorithms curve25519-sha256\n"
        ));
        // ssh finds its config by the account's home, and not by $HOME.
        desk.install("ssh", &format!("exec {} -F '{home}.ssh/config' \"$@\"", ssh.trim()));
        let sshd = Arc::new(Self::default());
        let server = sshd.clone();
        thread::spawn(move || {
            listener.incoming().flatten().for_each(|client| server.clone().take(client, &home))
        });
        Some(sshd)
    }

    fn take(self: Arc<Self>, client: TcpStream, home: &str) {
        if self.back_at.lock().unwrap().is_some_and(|time| Instant::now() < time) {
            return;
        }
        let (ours, theirs) = UnixStream::pair().unwrap();
        let end = || Stdio::from(OwnedFd::from(theirs.try_clone().unwrap()));
        let mut sshd = Command::new("/usr/sbin/sshd");
        let sshd = Running(
            sshd.args(["-i", "-f", &format!("{home}.ssh/server")])
                .stdin(end())
                .stdout(end())
                .stderr(Stdio::null())
                .spawn()
                .unwrap(),
        );
        client.set_nodelay(true).unwrap();
        thread::spawn(move || {
            let relay = |from: &mut dyn Read, to: &mut dyn Write| {
                let mut buffer = vec![0; 1 << 16];
                while let Ok(len @ 1..) = from.read(&mut buffer)
                    && self.lets_pass(len)
                    && to.write_all(&buffer[..len]).is_ok()
                {}
                let _ = (client.shutdown(Shutdown::Both), ours.shutdown(Shutdown::Both));
            };
            thread::scope(|scope| {
                scope.spawn(|| relay(&mut &client, &mut &ours));
                relay(&mut &ours, &mut &client);
            });
            drop(sshd);
        });
    }

    fn lets_pass(&self, len: usize) -> bool {
        let bytes = self.bytes.fetch_add(len, Relaxed);
        let due = self.outage.lock().unwrap().take_if(|(after, _)| bytes >= *after);
        due.inspect(|(_, time)| *self.back_at.lock().unwrap() = Some(Instant::now() + *time))
            .is_none()
    }
}
