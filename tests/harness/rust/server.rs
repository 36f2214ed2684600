//! A small HTTP server on loopback, for the stand-ins that the Worker calls.

use std::collections::BTreeMap;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::Arc;
use std::thread;

pub struct Incoming {
    pub method: String,
    /// With its query.
    pub path: String,
    /// By lower-case name.
    pub headers: BTreeMap<String, String>,
    pub body: Vec<u8>,
    stream: TcpStream,
}

impl Incoming {
    fn read(stream: TcpStream) -> io::Result<Incoming> {
        let mut reader = BufReader::new(&stream);
        let mut lines = reader.by_ref().lines().map_while(Result::ok);
        let start = lines.next().ok_or(io::ErrorKind::UnexpectedEof)?;
        let headers: BTreeMap<String, String> = lines
            .map_while(|line| {
                line.split_once(": ").map(|(name, value)| (name.to_lowercase(), value.to_owned()))
            })
            .collect();
        assert!(!headers.contains_key("transfer-encoding"), "a body must have a Content-Length");
        let mut body = vec![0; headers.get("content-length").map_or(0, |it| it.parse().expect("a length"))];
        reader.read_exact(&mut body)?;
        let mut words = start.split(' ').map(str::to_owned);
        let (method, path) = (words.next().unwrap_or_default(), words.next().unwrap_or_default());
        Ok(Incoming { method, path, headers, body, stream })
    }

    /// `head` is a status with its phrase, and perhaps more lines. A request that is dropped gets no answer.
    pub fn answer(mut self, head: &str, body: impl AsRef<[u8]>) {
        let body = body.as_ref();
        let head = format!("HTTP/1.1 {head}\r\nConnection: close\r\nContent-Length: {}\r\n\r\n", body.len());
        // The caller may have given up, or been killed.
        let _ = self.stream.write_all(&[head.as_bytes(), body].concat());
    }

    /// Passes the request on to another server on loopback, and its answer back.
    pub fn forward(mut self, origin: &str) {
        self.headers.insert("connection".into(), "close".into());
        let headers: String =
            self.headers.iter().map(|(name, value)| format!("{name}: {value}\r\n")).collect();
        let head = format!("{} {} HTTP/1.1\r\n{headers}\r\n", self.method, self.path);
        let mut server =
            TcpStream::connect(origin.trim_start_matches("http://")).expect("the server listens");
        server.write_all(&[head.as_bytes(), &self.body].concat()).expect("the server reads");
        let mut answer = BufReader::new(server);
        // Each connection carries one request, and the caller has to know that.
        let mut status = String::new();
        let _ =
            answer.read_line(&mut status).and_then(|_| write!(self.stream, "{status}Connection: close\r\n"));
        let _ = io::copy(&mut answer, &mut self.stream);
    }

    /// Holds the connection open, with no answer, until the caller gives up.
    pub fn stall(mut self) {
        let _ = io::copy(&mut self.stream, &mut io::sink());
    }
}

/// Gives the server's URL. It listens until the test process ends, so that a caller left behind never meets
/// another test's port.
pub fn serve(handle: impl Fn(Incoming) + Send + Sync + 'static) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").expect("a free port");
    let (url, handle) = (format!("http://{}", listener.local_addr().expect("an address")), Arc::new(handle));
    thread::spawn(move || {
        for stream in listener.incoming().flatten() {
            let handle = handle.clone();
            thread::spawn(move || Incoming::read(stream).map(&*handle));
        }
    });
    url
}
