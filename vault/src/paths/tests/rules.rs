//! Whole calls, cut short at every change, and what counts as absent.

use std::sync::atomic::Ordering::Relaxed;

use super::*;

const SHAPES: [(usize, usize); 6] = [(2, 2), (2, 3), (3, 3), (2, 4), (3, 5), (4, 7)];

/// The process dies after so many changes at all sites together.
fn dying_after(changes: usize, k: usize, sites: &[Memory]) -> Paths {
    let changes_left = std::sync::Arc::new(changes.into());
    let doomed =
        |site: &Memory| Memory { changes_left: Clone::clone(&changes_left), ..site.clone() };
    Paths(memory::vault(&Vec::from_iter(sites.iter().map(doomed)), &[], Options::new().k(k)))
}

fn names(paths: &Paths, path: &str) -> Result<Vec<String>, ErrorKind> {
    let files = paths.list(path, None, &*KEYS).map_err(|error| error.kind())?;
    Ok(files.into_iter().map(|(file, _)| file).collect())
}

fn counts(sites: &[Memory]) -> Vec<usize> {
    sites.iter().map(|site| lock(&site.files).len()).collect()
}

#[test]
fn an_overwrite_that_dies_leaves_the_old_content_or_the_new() {
    for (k, n) in SHAPES {
        for changes in 0..=2 * n {
            let (paths, sites) = vault(k, n);
            paths.0.store("x", &*KEYS, &b"old"[..]).unwrap();
            let written = write(&dying_after(changes, k, &sites), "x", "new");
            assert_eq!(written.is_ok(), changes == 2 * n);
            assert_eq!(read(&paths, "x").unwrap(), if changes < k { "old" } else { "new" });

            write(&paths, "x", "next").unwrap();
            assert_eq!(read(&paths, "x").unwrap(), "next");
            assert_eq!(counts(&sites), vec![1; n]);
        }
    }
}

#[test]
fn a_removal_that_dies_brings_no_old_content_back() {
    for (k, n) in SHAPES {
        for changes in 0..=2 * n {
            let (paths, sites) = vault(k, n);
            write(&paths, "x", "old").unwrap();
            write(&dying_after(n, k, &sites), "x", "new").unwrap_err();
            let removed = dying_after(changes, k, &sites).remove("x");
            assert_eq!(removed.is_ok(), changes == 2 * n);
            let expected = match 2 * n - changes {
                0 => Err(ErrorKind::NotFound),
                left if left < k => Err(ErrorKind::TooFewShares),
                _ => Ok("new".into()),
            };
            assert_eq!(read(&paths, "x"), expected);
            assert_eq!(paths.remove("x").is_ok(), removed.is_err());
            assert_eq!(counts(&sites), vec![0; n]);
        }
    }
}

#[test]
fn a_path_is_absent_only_if_no_site_shows_it_and_none_can_hide_it() {
    for (k, n) in SHAPES {
        for (emptied, down) in (0..=n).flat_map(|it| (0..=n - it).map(move |down| (it, down))) {
            let (paths, sites) = vault(k, n);
            write(&paths, "a/x", "text").unwrap();
            sites[..emptied].iter().for_each(|site| lock(&site.files).clear());
            sites[n - down..].iter().for_each(|site| site.is_down.store(true, Relaxed));
            let is_conclusive = down < k && n - down >= k;
            let expected = match n - emptied - down {
                0 if is_conclusive => Err(ErrorKind::NotFound),
                holders if holders >= k => Ok("text".into()),
                _ if down > 0 => Err(ErrorKind::Unreachable),
                _ => Err(ErrorKind::TooFewShares),
            };
            assert_eq!(read(&paths, "a/x"), expected, "{k} of {n}, {emptied} empty, {down} down");
            let listed = match expected {
                _ if !is_conclusive => Err(ErrorKind::Unreachable),
                Err(ErrorKind::NotFound) => Ok(Vec::new()),
                _ => Ok(vec!["a/x".into()]),
            };
            assert_eq!(names(&paths, "a"), listed);
            if down > 0 {
                let before = counts(&sites);
                assert_eq!(paths.remove("a/x").unwrap_err().kind(), ErrorKind::Unreachable);
                assert_eq!(write(&paths, "a/x", "").unwrap_err().kind(), ErrorKind::Unreachable);
                assert_eq!(counts(&sites), before);
            }
        }
    }
}

#[test]
fn one_site_can_neither_use_up_the_generations_nor_plant_a_file() {
    let (paths, sites) = vault(2, 3);
    for generation in [50, name::MAX_GENERATION] {
        for (index, share) in shares(2, 2, "planted").iter().enumerate() {
            put(&sites[0], share_file("x", Version { generation, id: 0 }, index), share);
        }
    }
    assert_eq!(read(&paths, "x"), Err(ErrorKind::TooFewShares));
    assert_eq!(paths.create("x", &*KEYS).unwrap().version.generation, 51);
    write(&paths, "x", "true").unwrap();
    assert_eq!(read(&paths, "x").unwrap(), "true");

    put(&sites[1], share_file("x", Version { generation: name::MAX_GENERATION, id: 0 }, 1), b"");
    assert!(write(&paths, "x", "").unwrap_err().to_string().contains("remove it first"));
    paths.remove("x").unwrap();
    assert_eq!(counts(&sites), [0; 3]);
}

#[test]
fn a_site_that_is_given_twice_has_one_vote() {
    let (_, sites) = vault(2, 2);
    let twice = [sites[0].clone(), sites[0].clone(), sites[1].clone()];
    for (index, share) in shares(2, 2, "planted").iter().enumerate() {
        put(&sites[0], share_file("x", Version::PLAIN, index), share);
    }
    let paths = Paths(memory::vault(&twice, &[], Options::new().k(2)));
    assert_eq!(read(&paths, "x"), Err(ErrorKind::TooFewShares));
}

#[test]
fn paths_match_exactly_and_list_with_their_facts() {
    let (paths, _) = vault(2, 3);
    let all = ["A", "a", "a%2Fb", "a/b", "a/b/c", "ab", "e\u{301}", "é"];
    all.iter().for_each(|path| write(&paths, path, path).unwrap());
    paths.0.store("Plain", &*KEYS, &b""[..]).unwrap();
    assert_eq!(read(&paths, "plain"), Err(ErrorKind::NotFound));
    all.iter().for_each(|path| assert_eq!(read(&paths, path).unwrap(), *path));

    let listed = paths.list("a", Some(1), &[]).unwrap();
    let lens = listed.into_iter().map(|(path, facts)| (path, facts.map(|it| it.unwrap().len)));
    let expected = [("a", Some(1)), ("a/b", Some(3)), ("a/b/c", None)];
    assert_eq!(Vec::from_iter(lens), expected.map(|(path, len)| (path.to_owned(), len)));
    for path in ["", "/a", "a//b", "a/../b", "a/."] {
        assert_eq!(write(&paths, path, "").unwrap_err().kind(), ErrorKind::InvalidInput);
    }
}

#[test]
fn readers_always_get_a_whole_file_while_two_writers_race() {
    let (paths, sites) = vault(2, 3);
    write(&paths, "x", "first").unwrap();
    std::thread::scope(|scope| {
        let paths = &paths;
        let writers = ["one", "two"].map(|text| {
            scope.spawn(move || (0..60).for_each(|_| write(paths, "x", text).unwrap()))
        });
        while writers.iter().any(|writer| !writer.is_finished()) {
            assert!(["first", "one", "two"].contains(&&*read(paths, "x").unwrap()));
        }
    });
    assert_eq!(counts(&sites), [1; 3]);
}
