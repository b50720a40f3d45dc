//! Targets that go through the server that has loaded this library.

use std::cell::RefCell;
use std::io::{BufRead, BufReader, Read, Write};
use std::os::unix::net::UnixStream;

const SOCKET: &str = "socket";

thread_local! {
    static CONNECTION: RefCell<BufReader<UnixStream>> = RefCell::new(BufReader::new(UnixStream::connect(SOCKET).unwrap()));
}

pub fn wait_for_start() {
    while UnixStream::connect(SOCKET).is_err() {
        std::thread::sleep(std::time::Duration::from_millis(50));
    }
    send(&[words(b"debug set-skip-checksum-validation 1")]);
}

fn words(line: &[u8]) -> Vec<&[u8]> {
    line.split(|&byte| byte == b' ').collect()
}

/// One reply, with its parts joined.
fn read(from: &mut impl BufRead) -> Vec<u8> {
    let mut line = Vec::new();
    from.read_until(b'\n', &mut line).unwrap();
    let len = std::str::from_utf8(&line[1..]).ok().and_then(|text| text.trim().parse::<usize>().ok());
    match (line[0], len) {
        (b'*', Some(len)) => (0..len).flat_map(|_| read(from)).collect(),
        (b'$', Some(len)) => {
            line.clear();
            from.take(len as u64 + 2).read_to_end(&mut line).unwrap();
            line[..len].to_vec()
        }
        _ => line,
    }
}

fn send(commands: &[Vec<&[u8]>]) -> Vec<Vec<u8>> {
    let mut request = Vec::new();
    for command in commands {
        write!(request, "*{}\r\n", command.len()).unwrap();
        for arg in command {
            write!(request, "${}\r\n", arg.len()).unwrap();
            request.extend([arg, &b"\r\n"[..]].concat());
        }
    }
    CONNECTION.with_borrow_mut(|connection| {
        connection.get_mut().write_all(&request).unwrap();
        commands.iter().map(|_| read(connection)).collect()
    })
}

/// Also shows that no command gave too many or too few replies.
fn assert_nothing_is_left() {
    let info = send(&[words(b"flushall sync"), words(b"info zs")]).remove(1);
    assert!(String::from_utf8_lossy(&info).contains("zs_sets:0\r\nzs_bytes:0\r\n"));
}

pub fn matches(pattern: &[u8], text: &[u8]) -> bool {
    let replies = send(&[
        vec![b"sadd", b"s", b"x", text],
        vec![b"srem", b"s", if text == b"x" { b"" } else { b"x" }],
        vec![b"sscan", b"s", b"0", b"match", pattern, b"count", b"99"],
        words(b"sscan s 0 match * count 99"),
        words(b"del s"),
    ]);
    // An empty member adds no bytes to a joined reply, so that case rests on the differential tests.
    if text.is_empty() { matches!(pattern, b"" | b"*") } else { replies[2] == replies[3] }
}

/// The input is a version, a block size and a stream.
pub fn rdb(bytes: &[u8]) {
    let [version, size, stream @ ..] = bytes else { return };
    let model = send(&[words(b"zs.zadd k 1 a"), words(b"dump k")]).remove(1);
    let mut payload = [&model[..8], &[model[8] & 0xfc, version % 4]].concat();
    for block in stream.chunks(usize::from(*size) + 1) {
        payload.extend([&[5, 0x80], &(block.len() as u32).to_be_bytes()[..], block].concat());
    }
    payload.extend([&[0], &model[model.len() - 10..]].concat());
    send(&[
        vec![b"restore", b"k", b"0", &payload, b"replace"],
        words(b"zs.zunionstore u 2 k k"),
        words(b"zs.zpopmin k 9"),
    ]);
    assert_nothing_is_left();
}

/// The server's own commands that takeover serves, and that do nothing but read or write keys.
const PLAIN_NAMES: [&str; 4] = ["geo", "sort", "rename", "copy"];

/// Each line is one of the module's commands, or after a `!` one of those plain ones. They run in transactions, so that
/// none blocks.
pub fn commands(bytes: &[u8]) {
    let setup: [&[u8]; 10] = [
        b"config set zs.takeover [abcgi]",
        b"zs.zaddex a ex 99 1 x 2 member inf z",
        b"zs.geoadd g 1 1 x 1 1 member 1.01 1 w 180 85.05112878 z",
        b"zs.zexpire g 99 members 1 x",
        b"zadd n 1 x 5 w",
        b"sadd s x 7",
        b"set t x",
        b"zs.zaddex i scores int 9223372036854775807 x -3 w",
        b"zs.zaddex b scores int#-float#-seq ex 99 1#2 x 1#2 w -9223372036854775808#inf z",
        b"zs.zaddex c scores int#-float#-seq 1#2 z 5#0 x",
    ];
    send(&setup.map(words));
    for line in bytes.split(|&byte| byte == b'\n').take(12) {
        let is_plain = |rest: &[u8]| {
            PLAIN_NAMES.iter().any(|name| rest.to_ascii_lowercase().starts_with(name.as_bytes()))
        };
        let line = match line {
            [b'!', rest @ ..] if is_plain(rest) => rest.to_vec(),
            _ => [b"zs.", line].concat(),
        };
        let is_endless = line.to_ascii_lowercase().starts_with(b"zs.zrandmember")
            && words(&line)
                .get(2)
                .is_some_and(|count| count.starts_with(b"-") && (5..10).contains(&count.len()));
        // A build with debug assertions has this command, which fails on purpose.
        let is_meant_to_fail = line.to_ascii_lowercase().starts_with(b"zs.fault");
        if !is_endless && !is_meant_to_fail {
            let replies = send(&[words(b"multi"), words(&line), words(b"exec")]);
            assert!(!replies[2].starts_with(b"-ERR internal"));
        }
    }
    assert_nothing_is_left();
}
