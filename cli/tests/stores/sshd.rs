//! Real SFTP servers for an account whose home is the desk. The desk's `ssh` knows them as `nas`.

use std::io::{Read, Write};
use std::net::{Shutdown, SocketAddr, TcpListener, TcpStream};
use std::os::fd::OwnedFd;
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::{Duration, Instant};

use super::programs::Running;
use super::*;

/// Its connections pass through here, so that a test can break them.
pub struct Sshd {
    #[allow(dead_code, reason = "the measurement of distant sites reads it")]
    pub address: SocketAddr,
    /// In both directions, over all connections.
    pub bytes: AtomicUsize,
    /// When `bytes` reaches the first, connections are cut, and for the second time none is taken.
    pub outage: Mutex<Option<(usize, Duration)>>,
    pub connections: AtomicUsize,
    /// So many of the first connections carry nothing more, though they stay open.
    pub silenced: AtomicUsize,
    back_at: Mutex<Option<Instant>>,
    /// Serves one connection on its standard input, which comes from `inner`.
    program: Vec<String>,
    inner: TcpListener,
}

impl Sshd {
    /// OpenSSH's, for an account that may use SFTP alone, or pass through to another host.
    pub fn start(desk: &Desk) -> Option<Arc<Self>> {
        let probe = "command -v /usr/sbin/sshd && { test -d /run/sshd || test $(id -u) != 0 || mkdir /run/sshd; } && command -v ssh";
        can(desk, probe).then_some(())?;
        let home = desk.path("").display().to_string();
        let sshd =
            Self::listen(desk, &["/usr/sbin/sshd", "-i", "-f", &format!("{home}.ssh/server")]);
        desk.write(".ssh/server", format!(
            "HostKey {home}.ssh/host\nAuthorizedKeysFile {home}.ssh/user.pub\nStrictModes no\nUsePAM no\nPasswordAuthentication no\n\
             KbdInteractiveAuthentication no\nSubsystem sftp internal-sftp\nForceCommand internal-sftp -d {home}\n"
        ));
        Some(sshd)
    }

    /// ProFTPD's `mod_sftp` with its defaults, and these `settings`.
    pub fn proftpd(desk: &Desk, settings: &str) -> Option<Arc<Self>> {
        let probe = "command -v /usr/sbin/proftpd && test -f /usr/lib/proftpd/mod_sftp.so && command -v ssh";
        can(desk, probe).then_some(())?;
        let home = desk.path("").display().to_string();
        let sshd = Self::listen(desk, &["/usr/sbin/proftpd", "-c", &format!("{home}.ssh/server")]);
        let accounts = "cd .ssh; ssh-keygen -e -f user.pub > authorized; umask 077; \
            echo \"$(id -un):x:$(id -u):$(id -g)::$HOME:/bin/sh\" > passwd; echo \"User $(id -un)\nGroup $(id -gn)\"";
        let account = desk.shell(accounts).exits(0).text();
        let port = sshd.inner.local_addr().unwrap().port();
        desk.write(".ssh/server", format!(
            "LoadModule mod_sftp.c\nServerType inetd\nDefaultAddress 127.0.0.1\nPort {port}\nUseIPv6 off\nUseReverseDNS off\n{account}\
             ScoreboardFile {home}.ssh/score\nDelayTable none\nWtmpLog off\nTransferLog none\nSystemLog {home}.ssh/log\n\
             AuthOrder mod_auth_file.c\nAuthUserFile {home}.ssh/passwd\nRootLogin on\nUseFtpUsers off\nRequireValidShell off\n\
             SFTPEngine on\nSFTPHostKey {home}.ssh/host\nSFTPAuthMethods publickey\nSFTPAuthorizedUserKeys file:{home}.ssh/authorized\n{settings}\n"
        ));
        Some(sshd)
    }

    fn listen(desk: &Desk, program: &[&str]) -> Arc<Self> {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let address = listener.local_addr().unwrap();
        let (home, port) = (desk.path("").display().to_string(), address.port());
        desk.shell("mkdir .ssh; cd .ssh; for key in host user; do ssh-keygen -q -t ecdsa -m PEM -N '' -f $key; done; echo nas-key $(cat host.pub) > known").exits(0);
        desk.write(".ssh/config", format!(
            "Host *\nHostName 127.0.0.1\nPort {port}\nHostKeyAlias nas-key\nUserKnownHostsFile {home}.ssh/known\nIdentityFile {home}.ssh/user\n\
             IdentitiesOnly yes\nKexAlgorithms ecdh-sha2-nistp256\nUpdateHostKeys no\n"
        ));
        // ssh finds its config by the account's home, and not by $HOME.
        let ssh = desk.shell("command -v ssh").text();
        desk.install("ssh", &format!("exec {} -F '{home}.ssh/config' \"$@\"", ssh.trim()));
        let sshd = Arc::new(Self {
            address,
            bytes: 0.into(),
            outage: None.into(),
            connections: 0.into(),
            silenced: 0.into(),
            back_at: None.into(),
            program: program.iter().map(|&word| word.into()).collect(),
            inner: TcpListener::bind("127.0.0.1:0").unwrap(),
        });
        let server = sshd.clone();
        thread::spawn(move || listener.incoming().flatten().for_each(|client| server.take(client)));
        sshd
    }

    fn take(self: &Arc<Self>, client: TcpStream) {
        if self.back_at.lock().unwrap().is_some_and(|time| Instant::now() < time) {
            return;
        }
        let number = self.connections.fetch_add(1, Relaxed);
        let ours = TcpStream::connect(self.inner.local_addr().unwrap()).unwrap();
        let (theirs, _) = self.inner.accept().unwrap();
        [&client, &ours, &theirs].iter().for_each(|socket| socket.set_nodelay(true).unwrap());
        let end = || Stdio::from(OwnedFd::from(theirs.try_clone().unwrap()));
        let mut program = Command::new(&self.program[0]);
        program.args(&self.program[1..]).stdin(end()).stdout(end()).stderr(Stdio::null());
        let mut program = Running(program.spawn().unwrap());
        let server = self.clone();
        thread::spawn(move || {
            let relay = |from: &mut dyn Read, to: &mut dyn Write| {
                let mut buffer = vec![0; 1 << 16];
                while let Ok(len @ 1..) = from.read(&mut buffer)
                    && server.lets_pass(len)
                    && (number < server.silenced.load(Relaxed)
                        || to.write_all(&buffer[..len]).is_ok())
                {}
                let _ = (client.shutdown(Shutdown::Both), ours.shutdown(Shutdown::Both));
            };
            thread::scope(|scope| {
                scope.spawn(|| relay(&mut &client, &mut &ours));
                relay(&mut &ours, &mut &client);
            });
            drop(ours);
            let _ = program.0.wait();
        });
    }

    fn lets_pass(&self, len: usize) -> bool {
        let bytes = self.bytes.fetch_add(len, Relaxed);
        let due = self.outage.lock().unwrap().take_if(|(after, _)| bytes >= *after);
        due.inspect(|(_, time)| *self.back_at.lock().unwrap() = Some(Instant::now() + *time))
            .is_none()
    }
}

/// Puts lines before the rest of ssh's config, where they win.
pub fn configure_ssh(desk: &Desk, lines: &str) {
    desk.edit(".ssh/config", |config| _ = config.splice(..0, format!("{lines}\n").bytes()));
}
