//! How two ranks come to trust a connection.
//!
//! Each sends a fresh random challenge. The caller then sends an HMAC-SHA-256, under the secret, of
//! its side, both challenges and both ranks, and only if that is right does the listener answer with
//! its own. So the secret never travels, no proof is good twice, and a stranger who calls learns
//! nothing to test guesses against. Last they swap their [`SharedSettings`].

use std::fmt;
use std::io::{self, ErrorKind, Read, Write};
use std::net::TcpStream;
use std::time::{Duration, Instant};

use hmac::{Hmac, KeyInit, Mac};
use sha2::Sha256;

use crate::SharedSettings;

/// The greetings differ, so that a proof cannot be reflected.
const CALLER: &[u8; 16] = b"timedart calling";
const LISTENER: &[u8; 16] = b"timedart is here";

const MOST_SETTINGS_BYTES: usize = 1 << 16;

/// What the members of one cluster know, and nobody else.
#[derive(Clone)]
pub struct Secret(pub(crate) Vec<u8>);

/// What a process must show to join, and asks of the others.
#[derive(Clone, Debug)]
pub struct JoinOptions {
    /// The cluster's secret.
    pub secret: Secret,
    /// What this process is going to search, and how.
    pub terms: SharedSettings,
    /// How long it waits for a rank that has not come, or that has fallen silent.
    pub patience: Duration,
}

/// Why a connection is not one to a member.
#[derive(Debug)]
pub(crate) enum HandshakeError {
    /// The other end has closed it, is too slow, or speaks another protocol.
    NotARank,
    Secret,
    /// This rank has other settings.
    Settings(usize, String),
}

/// A connection that must be through its handshake by some time.
pub(crate) struct Handshake<'h> {
    pub(crate) stream: &'h TcpStream,
    pub(crate) options: &'h JoinOptions,
    pub(crate) deadline: Instant,
}

/// What both proofs are about.
struct ProofInput {
    challenges: [[u8; 32]; 2],
    ranks: [u32; 2],
}

impl Secret {
    /// The length of a random one.
    pub(crate) const RANDOM_BYTES: usize = 32;

    /// A secret that the user has chosen, unless it is empty.
    pub fn new(bytes: impl Into<Vec<u8>>) -> Option<Secret> {
        Some(Secret(bytes.into())).filter(|secret| !secret.0.is_empty())
    }

    /// One that nobody can guess.
    pub fn random() -> io::Result<Secret> {
        Ok(Secret(random::<{ Secret::RANDOM_BYTES }>()?.to_vec()))
    }

    fn mac(&self, side: &[u8], ProofInput { challenges, ranks }: &ProofInput) -> Hmac<Sha256> {
        let mac = Hmac::new_from_slice(&self.0).expect("HMAC takes a key of any length");
        mac.chain_update(side)
            .chain_update(challenges.as_flattened())
            .chain_update(ranks.map(u32::to_be_bytes).as_flattened())
    }
}

impl fmt::Debug for Secret {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Secret")
    }
}

fn random<const N: usize>() -> io::Result<[u8; N]> {
    let mut bytes = [0; N];
    getrandom::fill(&mut bytes).map_err(|error| io::Error::other(error.to_string()))?;
    Ok(bytes)
}

impl From<io::Error> for HandshakeError {
    fn from(_: io::Error) -> Self {
        HandshakeError::NotARank
    }
}

impl Handshake<'_> {
    /// The caller's side.
    pub(crate) fn call(&mut self, own: usize, listener: usize) -> Result<(), HandshakeError> {
        let challenge = random::<32>()?;
        let ranks = [own as u32, listener as u32];
        self.send(&[CALLER, &challenge])?;
        let input = ProofInput { challenges: [challenge, self.greeting(LISTENER)?], ranks };
        let proof = self.options.secret.mac(CALLER, &input).finalize().into_bytes();
        self.send(&[ranks.map(u32::to_be_bytes).as_flattened(), &proof])?;
        self.check_proof(LISTENER, &input)?;
        self.swap_settings(listener)
    }

    /// The listener's side. Gives the caller's rank.
    pub(crate) fn answer(&mut self, own: usize) -> Result<usize, HandshakeError> {
        let challenges = [self.greeting(CALLER)?, random()?];
        self.send(&[LISTENER, &challenges[1]])?;
        let ranks = [self.receive()?, self.receive()?].map(u32::from_be_bytes);
        let input = ProofInput { challenges, ranks };
        // A reply of zeros fails the caller's own check, so that it reports a wrong secret.
        self.check_proof(CALLER, &input).inspect_err(|_| _ = self.send(&[&[0; 32]]))?;
        self.send(&[&self.options.secret.mac(LISTENER, &input).finalize().into_bytes()])?;
        let [caller, called] = ranks.map(|rank| rank as usize);
        self.swap_settings(caller)?;
        if called == own { Ok(caller) } else { Err(HandshakeError::NotARank) }
    }

    /// The challenge after a greeting.
    fn greeting(&mut self, expected: &[u8; 16]) -> Result<[u8; 32], HandshakeError> {
        if self.receive()? == *expected {
            Ok(self.receive()?)
        } else {
            Err(HandshakeError::NotARank)
        }
    }

    fn check_proof(&mut self, side: &[u8], input: &ProofInput) -> Result<(), HandshakeError> {
        let proof = self.receive::<32>()?;
        self.options.secret.mac(side, input).verify_slice(&proof).or(Err(HandshakeError::Secret))
    }

    fn swap_settings(&mut self, other: usize) -> Result<(), HandshakeError> {
        let own = self.options.terms.to_text();
        self.send(&[&(own.len() as u32).to_be_bytes(), own.as_bytes()])?;
        let length = u32::from_be_bytes(self.receive()?) as usize;
        if length > MOST_SETTINGS_BYTES {
            return Err(HandshakeError::NotARank);
        }
        let mut text = vec![0; length];
        self.read_exact(&mut text)?;
        let theirs = SharedSettings::from_text(&String::from_utf8_lossy(&text));
        match self.options.terms.difference(&theirs) {
            Some(difference) => Err(HandshakeError::Settings(other, difference)),
            None => Ok(()),
        }
    }

    fn send(&mut self, parts: &[&[u8]]) -> io::Result<()> {
        self.stream.set_write_timeout(Some(self.time_left()?))?;
        self.stream.write_all(&parts.concat())
    }

    fn receive<const N: usize>(&mut self) -> io::Result<[u8; N]> {
        let mut bytes = [0; N];
        self.read_exact(&mut bytes).map(|()| bytes)
    }

    fn time_left(&self) -> io::Result<Duration> {
        let left = self.deadline.saturating_duration_since(Instant::now());
        if left.is_zero() { Err(ErrorKind::TimedOut.into()) } else { Ok(left) }
    }
}

/// The deadline holds however slowly the bytes trickle in.
impl Read for Handshake<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.stream.set_read_timeout(Some(self.time_left()?))?;
        self.stream.read(buffer)
    }
}
