//! An `s3s-fs` store on loopback that checks signatures, behind a proxy that injects faults.
#![allow(dead_code, reason = "the tests and the example each use a part")]

mod proxy;

use std::fs;
use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::sync::{Arc, LazyLock};

use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper_util::rt::TokioIo;
use s3s::auth::SimpleAuth;
use s3s::service::S3ServiceBuilder;
use tokio::net::TcpSocket;
use tokio::runtime::Runtime;

#[allow(unused_imports, reason = "the example needs no more than Fault")]
pub use proxy::{Fault, Proxy, Seen};

pub const BUCKET: &str = "bucket";
pub const KEY_ID: &str = "loopback-key-id";
pub const SECRET: &str = "loopback-hush-hush";

static RUNTIME: LazyLock<Runtime> = LazyLock::new(|| Runtime::new().unwrap());

pub struct Server {
    pub proxy: Arc<Proxy>,
    pub address: SocketAddr,
    root: PathBuf,
}

/// A port that refuses connections, for as long as the socket is kept.
pub fn reserve_port() -> TcpSocket {
    let socket = TcpSocket::new_v4().unwrap();
    socket.bind(([127, 0, 0, 1], 0).into()).unwrap();
    socket
}

/// A site's part of the config file.
pub fn config_entry(name: &str, address: SocketAddr) -> String {
    format!(
        "[sites.{name}]\nendpoint = \"http://{address}\"\nbucket = \"{BUCKET}\"\n\
         access_key_id = \"{KEY_ID}\"\nsecret_access_key = \"{SECRET}\"\n"
    )
}

impl Server {
    /// Serves until the process ends. `rate` is in bytes a second, for each direction.
    pub fn start(root: &Path, rate: Option<u64>) -> Self {
        fs::create_dir_all(root.join(BUCKET)).unwrap();
        let mut store = S3ServiceBuilder::new(s3s_fs::FileSystem::new(root).unwrap());
        store.set_auth(SimpleAuth::from_single(KEY_ID, SECRET));
        let _inside = RUNTIME.enter();
        let listener = reserve_port().listen(128).unwrap();
        let domain = format!("localhost:{}", listener.local_addr().unwrap().port());
        store.set_host(s3s::host::SingleDomain::new(&domain).unwrap());
        let proxy = Arc::new(Proxy::new(store.build(), rate));
        let server = Self {
            proxy: proxy.clone(),
            address: listener.local_addr().unwrap(),
            root: root.into(),
        };
        RUNTIME.spawn(async move {
            while let Ok((socket, _)) = listener.accept().await {
                let _ = socket.set_nodelay(true);
                let proxy = proxy.clone();
                let service = service_fn(move |request| proxy.clone().serve(request));
                tokio::spawn(http1::Builder::new().serve_connection(TokioIo::new(socket), service));
            }
        });
        server
    }

    /// Where the store keeps an object.
    pub fn object(&self, key: &str) -> PathBuf {
        self.root.join(BUCKET).join(key)
    }

    pub fn open_uploads(&self) -> usize {
        let names = fs::read_dir(&self.root).unwrap().map(|entry| entry.unwrap().file_name());
        names.filter(|name| name.to_string_lossy().starts_with(".upload-")).count()
    }
}
