//! A receiver for sinks, on loopback, that can be made to fail and to stall.

use std::collections::BTreeMap;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex, MutexGuard};
use std::thread;

use flate2::read::GzDecoder;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Mood {
    Accept,
    /// Answers with this status.
    Refuse(u16),
    /// Reads the request and never answers.
    Stall,
    /// Closes the connection without an answer.
    HangUp,
    /// Answers 307 with this location.
    Redirect(String),
}

/// One request that the receiver read.
#[derive(Clone, Debug)]
pub struct Delivery {
    pub path: String,
    /// By lower-case name.
    pub headers: BTreeMap<String, String>,
    /// Unpacked, if it came gzipped.
    pub body: String,
    pub accepted: bool,
}

struct State {
    mood: Mood,
    deliveries: Vec<Delivery>,
}

#[derive(Clone)]
pub struct Receiver {
    pub url: String,
    state: Arc<Mutex<State>>,
}

impl Receiver {
    /// It listens until the test process ends, so that a sink left behind never meets another test's port.
    pub fn start(mood: Mood) -> Receiver {
        let listener = TcpListener::bind("127.0.0.1:0").expect("a free port");
        let receiver = Receiver {
            url: format!("http://{}/hook", listener.local_addr().expect("an address")),
            state: Arc::new(Mutex::new(State { mood, deliveries: Vec::new() })),
        };
        let listening = receiver.clone();
        thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                let receiver = listening.clone();
                thread::spawn(move || receiver.serve(stream));
            }
        });
        receiver
    }

    pub fn set_mood(&self, mood: Mood) {
        self.state().mood = mood;
    }

    /// Every request so far, whatever became of it.
    pub fn attempts(&self) -> Vec<Delivery> {
        self.state().deliveries.clone()
    }

    /// The requests that were answered with 200.
    pub fn accepted(&self) -> Vec<Delivery> {
        self.attempts().into_iter().filter(|delivery| delivery.accepted).collect()
    }

    fn serve(&self, mut stream: TcpStream) -> io::Result<()> {
        let mut delivery = read_request(&stream)?;
        let mood = self.state().mood.clone();
        delivery.accepted = mood == Mood::Accept;
        self.state().deliveries.push(delivery);
        let head = match mood {
            Mood::Accept => "200 OK".to_owned(),
            Mood::Refuse(status) => format!("{status} Refused"),
            Mood::Redirect(location) => format!("307 Temporary Redirect\r\nLocation: {location}"),
            Mood::Stall => return io::copy(&mut stream, &mut io::sink()).map(drop),
            Mood::HangUp => return Ok(()),
        };
        write!(stream, "HTTP/1.1 {head}\r\nConnection: close\r\nContent-Length: 2\r\n\r\n{{}}")
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().expect("no panic under the lock")
    }
}

fn read_request(stream: &TcpStream) -> io::Result<Delivery> {
    let mut reader = BufReader::new(stream);
    let mut lines = reader.by_ref().lines().map_while(Result::ok);
    let start = lines.next().ok_or(io::ErrorKind::UnexpectedEof)?;
    let headers: BTreeMap<String, String> = lines
        .map_while(|line| line.split_once(": ").map(|(name, value)| (name.to_lowercase(), value.to_owned())))
        .collect();
    let length = headers.get("content-length").and_then(|length| length.parse().ok());
    let content = reader.take(length.expect("a Content-Length"));
    let body = match headers.get("content-encoding").map(String::as_str) {
        Some("gzip") => io::read_to_string(GzDecoder::new(content))?,
        _ => io::read_to_string(content)?,
    };
    let path = start.split(' ').nth(1).unwrap_or_default().to_owned();
    Ok(Delivery { path, headers, body, accepted: false })
}
