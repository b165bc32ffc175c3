//! A connection as timely sees it: one that never fails.
//!
//! Timely panics when a socket fails. So it is given whole messages only, and in place of an error
//! the message that closes a connection in good order. What really happened is noted on the side.

use std::io::{self, BufReader, Cursor, ErrorKind, Read, Write};
use std::net::{Shutdown, TcpStream};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use timely::communication::allocator::zero_copy::stream::Stream;

use crate::{Peer, PeerFailure};

/// Timely's header is six big-endian numbers: the channel, the sender, the first receiver and the one
/// after the last, the length, and a serial number. A length of 0 closes the connection.
const HEADER_BYTES: usize = 48;

/// No message comes near this.
const MOST_MESSAGE_BYTES: u64 = 1 << 32;

/// One of timely's two handles on a connection: the reader's or the writer's.
pub(crate) struct Link {
    connection: Arc<Connection>,
    reader: BufReader<SocketReader>,
    /// The message that timely is reading.
    message: Cursor<Vec<u8>>,
    is_closed: bool,
}

/// The socket to one peer. It has no timeouts: whoever gives up on the peer [closes](Self::close) it.
#[derive(Debug)]
pub(crate) struct Connection {
    socket: TcpStream,
    own_rank: usize,
    pub(crate) peer: Peer,
    was_heard: AtomicBool,
    /// Why the first of this rank's connections to end has ended. All connections share it.
    first_failure: Arc<OnceLock<PeerFailure>>,
}

/// Records each arrival of bytes, so that a peer that is still sending a long message over a slow
/// network does not count as silent.
struct SocketReader(Arc<Connection>);

impl Connection {
    pub(crate) fn new(
        socket: TcpStream,
        own_rank: usize,
        peer: Peer,
        first_failure: Arc<OnceLock<PeerFailure>>,
    ) -> io::Result<Arc<Connection>> {
        // A round ends with small messages, which must not wait for more.
        socket.set_nodelay(true)?;
        socket.set_read_timeout(None)?;
        socket.set_write_timeout(None)?;
        Ok(Arc::new(Connection { socket, own_rank, peer, was_heard: false.into(), first_failure }))
    }

    /// Whether anything has arrived since the last call.
    pub(crate) fn take_was_heard(&self) -> bool {
        self.was_heard.swap(false, Relaxed)
    }

    /// Closes the connection at once. Except on Windows, that wakes the threads that are reading or
    /// writing it.
    pub(crate) fn close(&self) {
        _ = self.socket.shutdown(Shutdown::Both);
    }
}

impl Read for SocketReader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = (&self.0.socket).read(buffer)?;
        self.0.was_heard.store(true, Relaxed);
        Ok(count)
    }
}

impl Link {
    pub(crate) fn new(connection: Arc<Connection>) -> Link {
        let reader = BufReader::new(SocketReader(connection.clone()));
        Link { connection, reader, message: Cursor::default(), is_closed: false }
    }

    fn next_message(&mut self) -> io::Result<()> {
        let mut header = [[0; 8]; HEADER_BYTES / 8];
        self.reader.read_exact(header.as_flattened_mut())?;
        let [_, sender, first, end, length, _] = header.map(u64::from_be_bytes);
        let own = self.connection.own_rank as u64;
        let peer = self.connection.peer.rank as u64;
        if length == 0 {
            return Err(ErrorKind::UnexpectedEof.into());
        } else if [sender, first, end] != [peer, own, own + 1] || length > MOST_MESSAGE_BYTES {
            return Err(ErrorKind::InvalidData.into());
        }
        let message = self.message.get_mut();
        message.clear();
        message.extend(header.as_flattened());
        let read = (&mut self.reader).take(length).read_to_end(message)?;
        if read as u64 == length { Ok(()) } else { Err(ErrorKind::UnexpectedEof.into()) }
    }

    fn close(&mut self, error: &io::Error) {
        let peer = self.connection.peer.clone();
        _ = self.connection.first_failure.set(match error.kind() {
            ErrorKind::InvalidData => PeerFailure::Garbled(peer),
            _ => PeerFailure::Gone(peer),
        });
        // That frees the writer too. A peer that has only stopped sending may still be reading.
        if error.kind() != ErrorKind::UnexpectedEof {
            self.connection.close();
        }
        *self.message.get_mut() = vec![0; HEADER_BYTES];
        self.is_closed = true;
    }
}

impl Read for Link {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.message.position() == self.message.get_ref().len() as u64 && !self.is_closed {
            self.message.set_position(0);
            self.next_message().unwrap_or_else(|error| self.close(&error));
        }
        self.message.read(buffer)
    }
}

/// A failed write is not reported. The reader reports the failure later, after it has delivered the
/// peer's last messages, which may say why it has gone.
impl Write for Link {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if !self.is_closed && (&self.connection.socket).write_all(bytes).is_err() {
            self.is_closed = true;
            _ = self.connection.socket.shutdown(Shutdown::Write);
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Stream for Link {
    fn try_clone(&self) -> io::Result<Self> {
        Ok(Link::new(self.connection.clone()))
    }

    fn set_nonblocking(&self, nonblocking: bool) -> io::Result<()> {
        self.connection.socket.set_nonblocking(nonblocking)
    }

    fn shutdown(&self, how: Shutdown) -> io::Result<()> {
        _ = self.connection.socket.shutdown(how);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use timely::communication::networking::MessageHeader;

    use super::*;
    use crate::hosts::listen_on_loopback;

    fn message(source: usize, body: &[u8]) -> Vec<u8> {
        let length = body.len();
        let mut bytes = Vec::new();
        let header = MessageHeader {
            channel: 3,
            source,
            target_lower: 0,
            target_upper: 1,
            length,
            seqno: 9,
        };
        header.write_to(&mut bytes).unwrap();
        [&bytes, body].concat()
    }

    #[test]
    fn timely_gets_whole_messages_and_then_an_orderly_end() {
        let whole = message(1, b"first");
        let peer = Peer { rank: 1, address: String::new() };
        let gone = PeerFailure::Gone(peer.clone());
        let garbled = PeerFailure::Garbled(peer.clone());
        for (rest, expected) in
            [(&whole[..7], &gone), (&whole[..50], &gone), (&message(2, b"x"), &garbled)]
        {
            let listener = listen_on_loopback().unwrap();
            let mut sender = TcpStream::connect(listener.local_addr().unwrap()).unwrap();
            sender.write_all(&[&whole, rest].concat()).unwrap();
            drop(sender);
            let failure = Arc::new(OnceLock::new());
            let connection =
                Connection::new(listener.accept().unwrap().0, 0, peer.clone(), failure.clone());
            let mut read = Vec::new();
            Link::new(connection.unwrap()).read_to_end(&mut read).unwrap();
            assert_eq!(read, [&whole[..], &[0; HEADER_BYTES]].concat());
            assert_eq!(failure.get(), Some(expected));
        }
    }
}
