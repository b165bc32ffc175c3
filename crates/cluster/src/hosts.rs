//! Who takes part, and where each listens.

use std::net::{IpAddr, Ipv4Addr, SocketAddr, TcpListener, ToSocketAddrs};
use std::str::FromStr;
use std::{fmt, io};

use timedart_checker::MOST_RANKS;

use crate::{JoinError, Peer};

/// The `host:port` of each rank. As text it has one to a line, and `#` starts a comment.
///
/// ```
/// let hosts: timedart_cluster::Hosts = "node1:7100\n[::1]:7100  # here\n".parse()?;
/// assert_eq!(hosts.ranks(), 2);
/// # Ok::<(), timedart_cluster::HostsError>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Hosts(Vec<String>);

/// What is wrong with a hosts file.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum HostsError {
    /// A line is at fault.
    #[error("line {0}: {1}")]
    Line(usize, String),
    /// It is blank.
    #[error("it names no host")]
    Empty,
}

/// A process's own line of the hosts, with the socket that listens on that address.
#[derive(Debug)]
pub struct Endpoint {
    pub(crate) hosts: Hosts,
    pub(crate) rank: usize,
    pub(crate) listener: TcpListener,
    /// Whether rank 0 has started this process, and so ends it if the cluster fails.
    pub(crate) is_child: bool,
}

impl Hosts {
    /// Reads a hosts file in UTF-8, or in UTF-16 with a byte-order mark as PowerShell writes it.
    pub fn from_bytes(bytes: &[u8]) -> Result<Hosts, HostsError> {
        let unit = match bytes {
            [0xff, 0xfe, ..] => u16::from_le_bytes,
            [0xfe, 0xff, ..] => u16::from_be_bytes,
            _ => return String::from_utf8_lossy(bytes).parse(),
        };
        let units: Vec<_> = bytes.as_chunks().0.iter().copied().map(unit).collect();
        String::from_utf16_lossy(&units).parse()
    }

    /// How many there are.
    pub fn ranks(&self) -> usize {
        self.0.len()
    }

    pub(crate) fn peer(&self, rank: usize) -> Peer {
        Peer { rank, address: self.0[rank].clone() }
    }

    pub(crate) fn resolve(&self, rank: usize) -> Result<Vec<SocketAddr>, JoinError> {
        let addresses = self.0[rank].to_socket_addrs();
        addresses.map(Iterator::collect).map_err(|error| JoinError::Resolve(self.peer(rank), error))
    }
}

impl FromIterator<SocketAddr> for Hosts {
    fn from_iter<I: IntoIterator<Item = SocketAddr>>(addresses: I) -> Self {
        Hosts(addresses.into_iter().map(|address| address.to_string()).collect())
    }
}

impl FromStr for Hosts {
    type Err = HostsError;

    fn from_str(text: &str) -> Result<Hosts, HostsError> {
        let mut hosts = Vec::new();
        for (line, number) in text.lines().zip(1..) {
            // Files that were joined with `cat` may have a byte-order mark on any line.
            let line = line.trim_start_matches('\u{feff}');
            let address = line.split_once('#').map_or(line, |(address, _)| address).trim();
            if address.is_empty() {
                continue;
            }
            let objection = match hosts.iter().position(|known| known == address) {
                Some(rank) => Some(format!("rank {rank} has this address already")),
                None if hosts.len() == MOST_RANKS => {
                    Some(format!("a cluster has at most {MOST_RANKS} ranks"))
                }
                None => objection(address).map(str::to_owned),
            };
            if let Some(objection) = objection {
                return Err(HostsError::Line(number, objection));
            }
            hosts.push(address.to_owned());
        }
        if hosts.is_empty() { Err(HostsError::Empty) } else { Ok(Hosts(hosts)) }
    }
}

fn objection(address: &str) -> Option<&'static str> {
    let malformed = Some("expected host:port, as in node1:7100 or [fd00::1]:7100");
    let Some((host, port)) = address.rsplit_once(':') else { return malformed };
    let is_name = |c: char| c.is_ascii_alphanumeric() || "-._".contains(c);
    match address.parse::<SocketAddr>() {
        _ if !matches!(port.parse::<u16>(), Ok(1..)) => Some("a port is a number from 1 to 65535"),
        Ok(address) if address.ip().is_unspecified() => {
            Some("this stands for every address of a machine, and a rank listens on just one")
        }
        Err(_) if host.is_empty() || !host.chars().all(is_name) => malformed,
        _ => None,
    }
}

impl fmt::Display for Hosts {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.iter().try_for_each(|address| writeln!(f, "{address}"))
    }
}

impl Endpoint {
    /// Listens on the address of a rank's line.
    ///
    /// # Panics
    ///
    /// If there is no such rank.
    pub fn listen(hosts: Hosts, rank: usize) -> Result<Endpoint, JoinError> {
        let mut addresses = hosts.resolve(rank)?;
        addresses.retain(|address| !address.ip().is_unspecified());
        match TcpListener::bind(&addresses[..]) {
            Ok(listener) => Ok(Endpoint { hosts, rank, listener, is_child: false }),
            Err(error) => Err(JoinError::Listen(hosts.peer(rank), error)),
        }
    }

    /// The rank whose line it listens on.
    pub fn rank(&self) -> usize {
        self.rank
    }

    /// How many ranks this process's cluster has.
    pub fn ranks(&self) -> usize {
        self.hosts.ranks()
    }

    /// All endpoints of a cluster within this process, on free ports.
    pub fn on_loopback(ranks: usize) -> io::Result<Vec<Endpoint>> {
        let listeners = (0..ranks).map(|_| listen_on_loopback()).collect::<io::Result<Vec<_>>>()?;
        let hosts = listeners.iter().map(TcpListener::local_addr).collect::<io::Result<Hosts>>()?;
        let endpoint =
            |(rank, listener)| Endpoint { hosts: hosts.clone(), rank, listener, is_child: false };
        Ok(listeners.into_iter().enumerate().map(endpoint).collect())
    }
}

/// The system picks the port, and it stays taken for as long as it is needed.
pub(crate) fn listen_on_loopback() -> io::Result<TcpListener> {
    TcpListener::bind((IpAddr::V4(Ipv4Addr::LOCALHOST), 0))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_byte_order_mark_is_no_part_of_the_first_host() {
        let text = "\u{feff}a:1\r\nb:2\r\n";
        let encoded = |unit: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(unit).collect();
        for bytes in
            [text.as_bytes().to_vec(), encoded(u16::to_le_bytes), encoded(u16::to_be_bytes)]
        {
            assert_eq!(Hosts::from_bytes(&bytes).unwrap().to_string(), "a:1\nb:2\n");
        }
    }

    #[test]
    fn a_faulty_line_is_named_with_its_cause() {
        let crowd: String = (1..2000).map(|port| format!("a:{port}\n")).collect();
        for (text, expected) in [
            ("# nobody\n\n", "it names no host"),
            ("a:1\nb\n", "line 2: expected host:port"),
            ("a b:1", "line 1: expected host:port"),
            (":1", "line 1: expected host:port"),
            ("fd00::1:7100", "line 1: expected host:port"),
            ("\n\na:0", "line 3: a port is"),
            ("a:65536", "line 1: a port is"),
            ("0.0.0.0:7100", "line 1: this stands for every address"),
            ("[::]:7100", "line 1: this stands for every address"),
            ("a:1\nb:1\n a:1 ", "line 3: rank 0 has this address"),
            (&crowd, "line 1025: a cluster has at most"),
        ] {
            let error = text.parse::<Hosts>().unwrap_err().to_string();
            assert!(error.starts_with(expected), "{error}");
        }
    }
}
