use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::windows::named_pipe::ServerOptions;

use super::*;

#[test]
fn nul_swallows_a_join_and_gives_an_empty_input() {
    let desk = Desk::with_split(3 * SEGMENT, "a b");
    let before = desk.files(".");
    for output in ["NUL", "nul", r"\\.\NUL"] {
        desk.run(&format!("join a b --name in --key key -o {output}")).exits(0);
    }
    assert_eq!(desk.files("."), before);
    desk.run("split NUL c d --name empty --key key").exits(0).says("was empty");
}

#[test]
fn standard_input_and_output_may_be_pipes() {
    let (desk, data) = (Desk::new(), random_bytes(5 * SEGMENT + 1));
    desk.feed(&data, "split - a b --name in --key key").exits(0);
    assert!(desk.run("join a b --name in --key key -o -").exits(0).stdout == data);
}

#[tokio::test]
async fn named_pipes_work_at_both_ends() {
    let (desk, data) = (Desk::new(), random_bytes(SEGMENT + 1));
    let name = |end| format!(r"\\.\pipe\sake-{}-{end}", std::process::id());

    let mut pipe = ServerOptions::new().create(name("in")).unwrap();
    let split =
        desk.command(&format!("split {} a b --name in --key key", name("in"))).spawn().unwrap();
    pipe.connect().await.unwrap();
    pipe.write_all(&data).await.unwrap();
    // Closing it would cancel a write that is still under way, and this one waits for that.
    pipe.write(&[]).await.unwrap();
    drop(pipe);
    let split = tokio::task::spawn_blocking(|| split.wait_with_output());
    Ran::from(split.await.unwrap().unwrap()).exits(0);

    let mut pipe = ServerOptions::new().create(name("out")).unwrap();
    let join =
        desk.command(&format!("join a b --name in --key key -o {}", name("out"))).spawn().unwrap();
    pipe.connect().await.unwrap();
    let mut restored = Vec::new();
    pipe.read_to_end(&mut restored).await.unwrap();
    Ran::from(join.wait_with_output().unwrap()).exits(0);
    assert!(restored == data);
}

#[test]
fn a_path_with_a_drive_is_a_folder_and_not_a_site_of_the_config() {
    let desk = Desk::new();
    desk.write("in", "text");
    let absolute = std::path::absolute(desk.path("a")).unwrap();
    assert_eq!(absolute.to_str().unwrap().find(':'), Some(1));
    Ran::from(desk.command("split in b --key key").arg(&absolute).output().unwrap()).exits(0);
    assert_eq!(desk.files("a"), ["in.2.sake"]);
    desk.run(r"join a b --name in --key key -o new\").exits(2).says("is a folder");
}

#[test]
fn forbidden_names_are_refused_before_anything_is_written() {
    let desk = Desk::with_split(100, "a b");
    let before = desk.files(". c d");
    for name in ["what?", "in:stream", "aux", "COM1.txt"] {
        desk.run(&format!("split in c d --key key --name {name}")).exits(2).says("Windows");
    }
    for output in ["-o in:stream", "-o out.", "-o lpt1", "--extract a|b"] {
        desk.run(&format!("join a b --name in --key key {output}")).exits(2).says("Windows");
    }
    assert_eq!(desk.files(". c d"), before);

    let (mut archive, mut header) = (tar::Builder::new(Vec::new()), tar::Header::new_gnu());
    header.set_size(0);
    archive.append_data(&mut header, "logs/12:00", &[][..]).unwrap();
    desk.write("in.tar", archive.into_inner().unwrap());
    desk.run("split in.tar c d --key key").exits(0);
    desk.run("join c d --name in.tar --key key --extract e/new")
        .exits(6)
        .says("Windows forbids ':'");
    assert!(desk.files("e/new/logs").is_empty());
}

#[test]
fn a_folder_comes_back_whole() {
    let desk = Desk::new();
    desk.make_folder("c/inner");
    desk.make_folder("c/empty");
    desk.write("c/inner/größe", random_bytes(SEGMENT));
    desk.run("split c a b --key key").exits(0);
    desk.run("join a b --name c.tar --key key --extract out").exits(0);
    assert_eq!(desk.files("out/c"), ["empty", "inner"]);
    assert!(desk.read("out/c/inner/größe") == desk.read("c/inner/größe"));
}
