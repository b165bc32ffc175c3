//! A cluster of processes on this machine, with no set-up.
//!
//! Rank 0 starts the others. Each of those listens on a free port and writes its address to standard
//! output, and then reads the secret and all addresses from standard input. So no port is ever free
//! between its choice and its use, and no other user can read the secret.
//!
//! Rank 0 then keeps that pipe open. The system closes it however rank 0 ends, even by SIGKILL, and a
//! child that sees it close ends too.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::SocketAddr;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use crate::hosts::listen_on_loopback;
use crate::{Endpoint, Hosts, Secret};

/// Tells a process that it has been started as a child, and which.
const RANK: &str = "TIMEDART_CHILD_RANK";

/// Starts a process on Windows with no console, so that neither Ctrl-C nor a closing console ends it.
#[cfg(windows)]
const DETACHED_PROCESS: u32 = 8;

/// The other ranks, as rank 0 has started them. Dropping this kills them, so end the cluster first.
#[derive(Debug)]
pub struct LocalRanks(Vec<Child>);

impl LocalRanks {
    /// Runs a command for each rank but 0, which must call [`meet_parent`](Self::meet_parent) within
    /// `patience`. Also gives rank 0's endpoint, and the secret.
    pub fn launch(
        command: &mut Command,
        ranks: usize,
        patience: Duration,
    ) -> io::Result<(LocalRanks, Endpoint, Secret)> {
        // Ctrl-C reaches them through rank 0, so that they cannot end before it knows why.
        #[cfg(unix)]
        std::os::unix::process::CommandExt::process_group(command, 0);
        #[cfg(windows)]
        std::os::windows::process::CommandExt::creation_flags(command, DETACHED_PROCESS);
        command.stdin(Stdio::piped()).stdout(Stdio::piped());
        let listener = listen_on_loopback()?;
        let secret = Secret::random()?;
        let mut children = LocalRanks(Vec::new());
        for rank in 1..ranks {
            children.0.push(command.env(RANK, rank.to_string()).spawn()?);
        }
        let mut addresses = vec![listener.local_addr()?];
        addresses.extend(children.addresses(patience)?);
        let hosts: Hosts = addresses.into_iter().collect();
        let greeting = [&secret.0, format!("{hosts}\n").as_bytes()].concat();
        for input in children.0.iter_mut().filter_map(|child| child.stdin.as_mut()) {
            // One that has ended is missed when the cluster is joined.
            _ = input.write_all(&greeting);
        }
        Ok((children, Endpoint { hosts, rank: 0, listener, is_child: false }, secret))
    }

    fn addresses(&mut self, patience: Duration) -> io::Result<Vec<SocketAddr>> {
        let outputs: Vec<_> = self.0.iter_mut().filter_map(|child| child.stdout.take()).collect();
        let (sender, lines) = mpsc::channel();
        thread::Builder::new().spawn(move || {
            let first_line = |output| BufReader::new(output).lines().next()?.ok();
            outputs.into_iter().try_for_each(|output| sender.send(first_line(output)))
        })?;
        let each = (1..=self.0.len()).map(|rank| {
            let address =
                lines.recv_timeout(patience).ok().flatten().and_then(|it| it.parse().ok());
            address.ok_or_else(|| io::Error::other(format!("rank {rank} did not start")))
        });
        each.collect()
    }

    /// This process's rank, if it is a child.
    pub fn own_rank() -> Option<usize> {
        std::env::var(RANK).ok()?.parse().ok()
    }

    /// A child's side of the launch. `orphaned` is called, on a thread of its own, once rank 0 is gone.
    pub fn meet_parent(rank: usize, orphaned: fn()) -> io::Result<(Endpoint, Secret)> {
        let listener = listen_on_loopback()?;
        writeln!(io::stdout(), "{}", listener.local_addr()?)?;
        let mut secret = [0; Secret::RANDOM_BYTES];
        io::stdin().read_exact(&mut secret)?;
        let lines = io::stdin().lines().map_while(Result::ok).take_while(|line| !line.is_empty());
        let hosts: Hosts =
            lines.collect::<Vec<_>>().join("\n").parse().map_err(io::Error::other)?;
        if rank >= hosts.ranks() {
            return Err(io::Error::other(format!("there is no rank {rank}")));
        }
        thread::Builder::new().stack_size(128 << 10).spawn(move || {
            _ = io::copy(&mut io::stdin(), &mut io::sink());
            orphaned();
        })?;
        Ok((Endpoint { hosts, rank, listener, is_child: true }, Secret(secret.to_vec())))
    }
}

impl Drop for LocalRanks {
    fn drop(&mut self) {
        // All are killed before any is awaited, so that they free their memory side by side.
        self.0.iter_mut().for_each(|child| _ = child.kill());
        self.0.iter_mut().for_each(|child| _ = child.wait());
    }
}
