//! A relay on loopback between the command and the Worker, so that a test can act between two of its reads, or
//! play a collector that lies.

use std::io::{BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::process::Command;
use std::thread;

use edge_audit_tests::{Client, Run, run};

/// Runs the command through the relay. `answer` gets each GET's path, and gives the status and the body.
pub fn through(client: &Client, arguments: &[&str], answer: impl FnMut(&str) -> (u16, String)) -> Run {
    let mut command = client.edge_audit();
    command.args(arguments);
    relayed(command, answer)
}

pub fn relayed(mut command: Command, mut answer: impl FnMut(&str) -> (u16, String)) -> Run {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap();
    command.env("EDGE_AUDIT_URL", format!("http://{address}"));
    let running = thread::spawn(move || {
        let ended = run(&mut command, "");
        // A connection without a request ends the loop below.
        drop(TcpStream::connect(address));
        ended
    });
    for mut stream in listener.incoming().flatten() {
        let lines = BufReader::new(&stream).lines().map_while(Result::ok);
        let head: Vec<_> = lines.take_while(|line| !line.is_empty()).collect();
        let Some(path) = head.first().and_then(|start| start.split(' ').nth(1)) else { break };
        let (status, body) = answer(path);
        let length = body.len();
        write!(
            stream,
            "HTTP/1.1 {status} Relayed\r\nConnection: close\r\nContent-Length: {length}\r\n\r\n{body}"
        )
        .unwrap();
    }
    running.join().unwrap()
}

/// What the Worker itself answers.
pub fn honest(client: &Client, path: &str) -> (u16, String) {
    let reply = client.get(path);
    (reply.status, reply.text().into())
}

/// What a collector answers that has neither `bulk` pages nor `/v1/proofs`.
pub fn older(client: &Client, path: &str) -> (u16, String) {
    honest(client, &path.replace("bulk=", "unknown=").replace("/v1/proofs", "/v1/unknown"))
}
