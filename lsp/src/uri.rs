//! Between `file:` URIs and paths, on any system. Only where paths have prefixes, as on Windows, does
//! `file:///C:/a` name a drive and `file://host/share/a` a share.

use std::path::{Component, Path, PathBuf, Prefix};

use lsp_types::Uri;
use percent_encoding::{AsciiSet, CONTROLS, NON_ALPHANUMERIC, percent_decode_str, percent_encode};
use serde_json::Value;

/// What is escaped in one name of a path.
const RESERVED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');
/// What no URI of a document may hold as it is.
const ILLEGAL: &AsciiSet = &CONTROLS
    .add(b' ')
    .add(b'"')
    .add(b'<')
    .add(b'>')
    .add(b'[')
    .add(b'\\')
    .add(b']')
    .add(b'^')
    .add(b'`')
    .add(b'{')
    .add(b'|')
    .add(b'}');

/// Escapes what some editors leave bare in the URI of a message's document, since [`Uri`] would refuse it.
pub fn mend(params: &mut Value) {
    if let Some(Value::String(uri)) = params.pointer_mut("/textDocument/uri") {
        *uri = percent_encode(uri.as_bytes(), ILLEGAL).to_string();
    }
}

/// Gives nothing for another scheme, or for a path that is not Unicode.
pub fn to_path(uri: &str) -> Option<PathBuf> {
    let rest = percent_decode_str(uri.strip_prefix("file:")?).decode_utf8().ok()?;
    let local = ["///", "//localhost/"].iter().find_map(|start| rest.strip_prefix(start));
    let has_prefix = |path: &str| matches!(Path::new(path).components().next(), Some(Component::Prefix(_)));
    let path = match local {
        Some(path) if has_prefix(path) => path.into(),
        Some(path) => format!("/{path}"),
        None if rest.starts_with("//") && !has_prefix(&rest) => return None,
        None => rest.into_owned(),
    };
    // This gives the path the system's own separators.
    Some(Path::new(&path).components().collect())
}

/// The URI of an absolute path.
pub fn from_path(path: &Path) -> Option<Uri> {
    let escaped = |name: &std::ffi::OsStr| percent_encode(name.as_encoded_bytes(), RESERVED).to_string();
    let mut uri = String::from("file://");
    for component in path.components() {
        uri += &match component {
            Component::Prefix(prefix) => match prefix.kind() {
                Prefix::Disk(drive) | Prefix::VerbatimDisk(drive) => format!("/{}:", char::from(drive)),
                Prefix::UNC(host, share) | Prefix::VerbatimUNC(host, share) => {
                    format!("{}/{}", escaped(host), escaped(share))
                }
                Prefix::Verbatim(_) | Prefix::DeviceNS(_) => return None,
            },
            Component::RootDir => continue,
            name => format!("/{}", escaped(name.as_os_str())),
        };
    }
    uri.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_path_survives_the_round_trip() {
        let path = std::env::temp_dir().join("a b#?%[é🦆].dl");
        let uri = from_path(&path).unwrap();
        assert!(uri.as_str().ends_with("/a%20b%23%3F%25%5B%C3%A9%F0%9F%A6%86%5D.dl"), "{uri:?}");
        assert_eq!(to_path(uri.as_str()), Some(path));
        assert_eq!(to_path("untitled:Untitled-1"), None);
    }

    #[test]
    fn drives_and_shares_count_only_where_the_system_has_them() {
        let has_drives = Path::new("c:/a").is_absolute();
        let on_drive = if has_drives { r"c:\a\b.dl" } else { "/c:/a/b.dl" };
        assert_eq!(to_path("file:///c%3A/a/b.dl"), Some(on_drive.into()));
        assert_eq!(to_path("file://host/share/b.dl"), has_drives.then(|| r"\\host\share\b.dl".into()));
    }
}
