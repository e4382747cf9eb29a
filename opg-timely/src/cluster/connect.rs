//! Making the connections. Each process dials those with lower indexes, and accepts the others.

use std::io::{self, BufReader};
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, TcpListener, TcpStream, ToSocketAddrs};
use std::sync::mpsc::Sender;
use std::sync::{Arc, Weak};
use std::thread;
use std::time::Duration;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::control::{Event, Purpose, read_line, write_line};
use super::settings::{Introduction, Member};

/// How often a process looks for new connections, and tries again to make one.
const RETRY_INTERVAL: Duration = Duration::from_millis(20);
/// How long one try to connect, or to exchange introductions, may take.
const TRY_TIMEOUT: Duration = Duration::from_secs(5);

/// The threads that make connections end when this is dropped.
pub(super) struct Connecting {
    _member: Arc<Member>,
    pub listens_at: Vec<SocketAddr>,
}

/// Starts to make connections, each of which becomes an event.
pub(super) fn start(member: &Member, events: &Sender<Event>) -> io::Result<Connecting> {
    let (member, mut listens_at) = (Arc::new(member.clone()), Vec::new());
    let others = Vec::from_iter(member.others().map(|it| member.addresses[it].as_str()));
    // As in timely, a process's own entry may hold several addresses.
    let own_entry = member.addresses.get(member.process()).map_or("", String::as_str);
    for address in own_entry.split_whitespace() {
        let listener =
            addresses_to_bind(address, &others, resolve).and_then(|it| TcpListener::bind(&it[..]));
        let listener =
            listener.map_err(|it| io::Error::other(format!("cannot listen at {address}: {it}")))?;
        listener.set_nonblocking(true)?;
        listens_at.push(listener.local_addr()?);
        let (member, events) = (Arc::downgrade(&member), events.clone());
        thread::Builder::new().spawn(move || accept(&listener, &member, &events))?;
    }
    for process in 0..member.process() {
        let (member, events) = (Arc::downgrade(&member), events.clone());
        thread::Builder::new().spawn(move || dial(process, &member, &events))?;
    }
    Ok(Connecting { _member: member, listens_at })
}

fn resolve(address: &str) -> io::Result<Vec<SocketAddr>> {
    Ok(address.trim().to_socket_addrs()?.collect())
}

/// Where to listen for a process whose entry is `own`.
///
/// Debian resolves a host's own name to 127.0.1.1, which no other host can reach. So if a name resolves
/// to loopback and some of the `others` lie elsewhere, the process listens on all interfaces.
fn addresses_to_bind(
    own: &str,
    others: &[&str],
    resolve: impl Fn(&str) -> io::Result<Vec<SocketAddr>>,
) -> io::Result<Vec<SocketAddr>> {
    let is_loopback = |all: &[SocketAddr]| all.iter().all(|it| it.ip().is_loopback());
    let is_elsewhere = |other: &&str| resolve(other).is_ok_and(|it| !is_loopback(&it));
    let is_host_name = own.parse::<SocketAddr>().is_err() && !own.starts_with("localhost:");
    let mut addresses = resolve(own)?;
    if is_host_name && is_loopback(&addresses) && others.iter().any(is_elsewhere) {
        for address in &mut addresses {
            let any: IpAddr = if address.is_ipv4() {
                Ipv4Addr::UNSPECIFIED.into()
            } else {
                Ipv6Addr::UNSPECIFIED.into()
            };
            address.set_ip(any);
        }
    }
    Ok(addresses)
}

fn accept(listener: &TcpListener, member: &Weak<Member>, events: &Sender<Event>) {
    while let Some(own) = member.upgrade().map(|it| it.introduction.clone()) {
        let Ok((stream, _)) = listener.accept() else {
            thread::sleep(RETRY_INTERVAL);
            continue;
        };
        // A caller that is no process of a job is dropped, and holds up no other meanwhile.
        let events = events.clone();
        _ = thread::Builder::new()
            .spawn(move || answer(stream, &own).map(|it| _ = events.send(it)));
    }
}

fn answer(stream: TcpStream, own: &Introduction) -> io::Result<Event> {
    stream.set_nonblocking(false)?;
    let (purpose, other) = read_handshake(&stream, TRY_TIMEOUT)?;
    write_line(&stream, &(purpose, own))?;
    // The caller may have given up on this connection while it waited to be accepted, and made another.
    read_handshake::<Acknowledgement>(&stream, own.timeout)?;
    Ok(Event::Connected(purpose, other, stream))
}

fn dial(process: usize, member: &Weak<Member>, events: &Sender<Event>) {
    for purpose in [Purpose::Control, Purpose::Data] {
        while let Some((address, own)) =
            member.upgrade().map(|it| (it.addresses[process].clone(), it.introduction.clone()))
        {
            match call(&address, purpose, &own) {
                Ok((other, stream)) => {
                    if other.process != process {
                        _ = events
                            .send(Event::Misplaced { expected: process, found: other.process });
                    }
                    _ = events.send(Event::Connected(purpose, other, stream));
                    break;
                }
                Err(error) => _ = events.send(Event::Unreachable(process, error.to_string())),
            }
            thread::sleep(RETRY_INTERVAL);
        }
    }
}

fn call(
    address: &str,
    purpose: Purpose,
    own: &Introduction,
) -> io::Result<(Introduction, TcpStream)> {
    let mut result = Err(io::Error::other("the name has no address"));
    for address in resolve(address)? {
        result = result.or_else(|_| TcpStream::connect_timeout(&address, TRY_TIMEOUT));
    }
    let stream = result?;
    write_line(&stream, &(purpose, own))?;
    let not_ours = |reason: String| {
        io::Error::other(format!("no other process of this job answers there ({reason})"))
    };
    let (_, other): (Purpose, Introduction) =
        read_handshake(&stream, TRY_TIMEOUT).map_err(|it| not_ours(it.to_string()))?;
    // A port that nobody listens at can be connected to itself.
    if stream.local_addr()? == stream.peer_addr()? {
        return Err(not_ours("nobody listens".to_owned()));
    }
    write_line(&stream, &Acknowledgement)?;
    Ok((other, stream))
}

/// The caller's last line of the handshake: it keeps the connection.
#[derive(Serialize, Deserialize)]
struct Acknowledgement;

fn read_handshake<T: DeserializeOwned>(stream: &TcpStream, timeout: Duration) -> io::Result<T> {
    stream.set_nodelay(true)?;
    stream.set_read_timeout(Some(timeout))?;
    // A larger buffer would take bytes that follow the line.
    let line = read_line(&mut BufReader::with_capacity(1, stream))?;
    stream.set_read_timeout(None)?;
    Ok(line)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_process_listens_beyond_loopback_only_if_another_host_needs_that() {
        let as_on_alpha = |address: &str| {
            let known = [("alpha", "127.0.1.1"), ("beta", "192.0.2.2"), ("localhost", "127.0.0.1")];
            resolve(&known.iter().fold(address.to_owned(), |it, (name, ip)| it.replace(name, ip)))
        };
        for (own, other, wanted) in [
            ("alpha:2101", "beta:2101", "0.0.0.0:2101"),
            ("alpha:2101", "alpha:2102", "127.0.1.1:2101"),
            ("beta:2101", "alpha:2101", "192.0.2.2:2101"),
            ("localhost:2101", "localhost:2102", "127.0.0.1:2101"),
            ("localhost:2101", "beta:2101", "127.0.0.1:2101"),
            ("127.0.0.1:2101", "beta:2101", "127.0.0.1:2101"),
        ] {
            assert_eq!(
                addresses_to_bind(own, &[other], as_on_alpha).unwrap(),
                [wanted.parse().unwrap()]
            );
        }
    }
}
