//! Links to a survey. All that they say is in the fragment, which no server sees.

use std::fmt;
use std::str::FromStr;

use alloy_primitives::{hex, keccak256};
use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use blindrank_protocol::{B256, Domain, Identity};
use url::{Host, Url};
use zeroize::Zeroizing;

const VERSION: u8 = 1;
const CHECKSUM_BYTES: usize = 4;

/// Why a link would not work.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's message is its documentation")]
pub enum LinkError {
    #[error(
        "write where the file from `blindrank page` is hosted, as an https://, http:// or file:// URL with no #"
    )]
    Page,
    #[error(
        "the worker in seat {0} has registered no http:// or https:// URL; ask its operator to, with `blindrank worker init`"
    )]
    Worker(usize),
    #[error(
        "a browser does not let an https:// page reach the worker at {0}; ask its operator to serve HTTPS"
    )]
    MixedContent(String),
    #[error("a committee has at most 16 workers, not {0}")]
    Workers(usize),
}

/// Whether others on the way could read and change what is fetched from there.
fn is_exposed(url: &Url) -> bool {
    let is_local = match url.host() {
        Some(Host::Domain(name)) => name == "localhost" || name.ends_with(".localhost"),
        Some(Host::Ipv4(address)) => address.is_loopback(),
        Some(Host::Ipv6(address)) => address.is_loopback(),
        None => true,
    };
    url.scheme() == "http" && !is_local
}

/// Where the page is hosted.
#[derive(Clone, Debug)]
pub struct PageUrl(Url);

impl PageUrl {
    /// Whether anyone on the network could swap the page for one that gives values away.
    pub fn is_exposed(&self) -> bool {
        is_exposed(&self.0)
    }
}

impl FromStr for PageUrl {
    type Err = LinkError;

    fn from_str(text: &str) -> Result<PageUrl, LinkError> {
        let is_usable = |url: &Url| {
            matches!(url.scheme(), "https" | "http" | "file") && url.fragment().is_none()
        };
        Url::parse(text).ok().filter(is_usable).map(PageUrl).ok_or(LinkError::Page)
    }
}

/// A survey's link. It is displayed without an invitation.
#[derive(Clone, Debug)]
pub struct Link {
    page: PageUrl,
    body: Vec<u8>,
}

fn worker_url(text: &str) -> Option<Url> {
    Url::parse(text).ok().filter(|url| {
        matches!(url.scheme(), "http" | "https")
            && url.username().is_empty()
            && url.password().is_none()
            && url.query().is_none()
            && url.fragment().is_none()
    })
}

impl Link {
    /// `workers` are the URLs in seat order, spelt as they are registered: each signs its own.
    pub fn new(
        page: PageUrl,
        domain: &Domain,
        survey: B256,
        workers: &[&str],
    ) -> Result<Link, LinkError> {
        if workers.len() > 16 {
            return Err(LinkError::Workers(workers.len()));
        }
        let mut body = domain.chain_id().to_be_bytes().to_vec();
        body.extend(domain.contract());
        body.extend(survey);
        body.push(workers.len() as u8);
        for (seat, text) in workers.iter().enumerate() {
            let url = worker_url(text).ok_or(LinkError::Worker(seat))?;
            if page.0.scheme() == "https" && is_exposed(&url) {
                return Err(LinkError::MixedContent(url.into()));
            }
            let length = u16::try_from(text.len()).map_err(|_| LinkError::Worker(seat))?;
            body.extend(length.to_be_bytes());
            body.extend(text.as_bytes());
        }
        Ok(Link { page, body })
    }

    /// The link with an account's key in it. Whoever has it can answer as that account.
    pub fn invitation(&self, account: &Identity) -> String {
        self.spell(&Zeroizing::new([&self.body[..], &*account.secret()].concat()))
    }

    /// Whether `text` is the link of some invitation or survey, wherever its page is.
    pub fn resembles(text: &str) -> bool {
        let fragment = text.split_once('#').map_or("", |(_, fragment)| fragment);
        let [_, body, sum] = fragment.split('.').collect::<Vec<_>>()[..] else { return false };
        URL_SAFE_NO_PAD.decode(body).is_ok_and(|body| checksum(&body) == sum)
    }

    fn spell(&self, body: &[u8]) -> String {
        format!("{}#{VERSION}.{}.{}", self.page.0, URL_SAFE_NO_PAD.encode(body), checksum(body))
    }
}

/// It shows a link that was cut off. It is in hex, for mail programs drop a final `-` or `_`.
fn checksum(body: &[u8]) -> String {
    hex::encode(&keccak256(body)[..CHECKSUM_BYTES])
}

impl fmt::Display for Link {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.spell(&self.body))
    }
}

#[cfg(test)]
mod tests {
    use blindrank_protocol::Address;

    use super::*;

    #[derive(serde::Deserialize)]
    struct Case {
        chain_id: u64,
        contract: Address,
        survey: B256,
        workers: Vec<String>,
        invitation: Option<B256>,
        fragment: String,
    }

    #[test]
    fn links_are_written_as_the_page_reads_them() {
        let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../../vectors/links.json");
        let cases: Vec<Case> = serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap();
        for case in cases {
            let page = "file:///contribute.html";
            let domain = Domain::new(case.chain_id, case.contract);
            let workers: Vec<_> = case.workers.iter().map(String::as_str).collect();
            let link = Link::new(page.parse().unwrap(), &domain, case.survey, &workers).unwrap();
            let text = match case.invitation {
                Some(key) => link.invitation(&Identity::from_secret(&key.0).unwrap()),
                None => link.to_string(),
            };
            assert_eq!(text, format!("{page}#{}", case.fragment));
            assert!(Link::resembles(&text) && !Link::resembles(&text[..text.len() - 1]));
        }
    }

    #[test]
    fn a_link_that_no_browser_could_follow_is_refused() {
        let link = |page: &str, worker| {
            let domain = Domain::new(1, Address::ZERO);
            Link::new(page.parse()?, &domain, B256::ZERO, &["https://a.example", worker]).map(drop)
        };
        let page = "https://page.example/";
        assert_eq!(link(page, "http://127.0.0.1:1"), Ok(()));
        assert_eq!(link("contribute.html", page), Err(LinkError::Page));
        assert_eq!(link("https://page.example/#top", page), Err(LinkError::Page));
        assert_eq!(link(page, ""), Err(LinkError::Worker(1)));
        assert_eq!(link(page, "https://a.example@b.example"), Err(LinkError::Worker(1)));
        assert!(matches!(link(page, "http://b.example"), Err(LinkError::MixedContent(_))));
    }
}
