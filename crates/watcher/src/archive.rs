//! A survey's whole transcript in one file.
//!
//! After `blindrank transcript 1\n` and the survey's id come frames: a tag (1 for a manifest in JSON,
//! 2 for a page), a 32-bit length, and the bytes. Nothing in it is trusted: it is signed or hashed throughout.

use std::collections::{BTreeMap, HashMap};
use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, Read, Write};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use blindrank_protocol::{B256, MAX_PAGE_BYTES, Manifest};
use tempfile::NamedTempFile;

const MAGIC: &[u8] = b"blindrank transcript 1\n";
const MANIFEST: u8 = 1;
const PAGE: u8 = 2;

/// Why an archive cannot be read.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's message is its documentation")]
pub enum ArchiveError {
    #[error(transparent)]
    Io(io::Error),
    #[error("it is not a transcript that this version of blindrank can read")]
    Format,
    #[error("it is cut short or damaged")]
    Damaged,
}

impl From<io::Error> for ArchiveError {
    fn from(error: io::Error) -> ArchiveError {
        if error.kind() == io::ErrorKind::UnexpectedEof {
            ArchiveError::Damaged
        } else {
            ArchiveError::Io(error)
        }
    }
}

/// An archive that is open for reading. Pages stay on disk until they are asked for.
pub struct Archive {
    file: File,
    survey: B256,
    manifests: BTreeMap<u32, Vec<Manifest>>,
    pages: HashMap<B256, (u64, usize)>,
}

impl Archive {
    /// Reads through the file once.
    pub fn open(path: &Path) -> Result<Archive, ArchiveError> {
        let mut reader = BufReader::new(File::open(path)?);
        let mut preamble = Vec::new();
        reader.by_ref().take(MAGIC.len() as u64 + 32).read_to_end(&mut preamble)?;
        let survey = preamble
            .strip_prefix(MAGIC)
            .and_then(|id| B256::try_from(id).ok())
            .ok_or(ArchiveError::Format)?;
        let (mut manifests, mut pages) = (BTreeMap::<_, Vec<_>>::new(), HashMap::new());
        let mut offset = preamble.len() as u64;
        while !reader.fill_buf()?.is_empty() {
            let mut head = [0; 5];
            reader.read_exact(&mut head)?;
            let [tag, length @ ..] = head;
            let length = Some(u32::from_be_bytes(length) as usize)
                .filter(|length| *length <= MAX_PAGE_BYTES);
            let mut frame = vec![0; length.ok_or(ArchiveError::Damaged)?];
            reader.read_exact(&mut frame)?;
            match tag {
                MANIFEST => {
                    let manifest: Manifest =
                        serde_json::from_slice(&frame).map_err(|_| ArchiveError::Damaged)?;
                    manifests.entry(manifest.signed.header.step).or_default().push(manifest);
                }
                PAGE => drop(pages.insert(Manifest::page_hash(&frame), (offset + 5, frame.len()))),
                _ => return Err(ArchiveError::Damaged),
            }
            offset += 5 + frame.len() as u64;
        }
        Ok(Archive { file: reader.into_inner(), survey, manifests, pages })
    }

    /// The survey that it says it is of.
    pub fn survey(&self) -> B256 {
        self.survey
    }

    /// The manifests of one step.
    pub fn manifests(&self, step: u32) -> &[Manifest] {
        self.manifests.get(&step).map_or(&[], Vec::as_slice)
    }

    /// The page with this hash.
    pub fn page(&self, hash: &B256) -> Option<Vec<u8>> {
        let (offset, length) = self.pages.get(hash)?;
        let mut page = vec![0; *length];
        self.file.read_exact_at(&mut page, *offset).ok().map(|()| page)
    }
}

/// An archive being written. It takes its name only when it is finished.
pub struct ArchiveWriter {
    path: PathBuf,
    /// The first error is kept for `finish`, so that a full disk does not look like a missing page.
    file: io::Result<BufWriter<NamedTempFile>>,
}

impl ArchiveWriter {
    /// Starts an archive of `survey`. It will not replace an existing file.
    pub fn create(path: &Path, survey: B256) -> io::Result<ArchiveWriter> {
        if path.exists() {
            return Err(io::ErrorKind::AlreadyExists.into());
        }
        let folder =
            path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        let mut file = BufWriter::new(NamedTempFile::new_in(folder)?);
        file.write_all(&[MAGIC, &survey.0].concat())?;
        Ok(ArchiveWriter { path: path.into(), file: Ok(file) })
    }

    fn frame(&mut self, tag: u8, bytes: &[u8]) {
        let Ok(file) = &mut self.file else { return };
        let parts = [&[tag][..], &(bytes.len() as u32).to_be_bytes(), bytes];
        if let Err(error) = parts.iter().try_for_each(|part| file.write_all(part)) {
            self.file = Err(error);
        }
    }

    pub(crate) fn manifest(&mut self, manifest: &Manifest) {
        match serde_json::to_vec(manifest) {
            Ok(json) => self.frame(MANIFEST, &json),
            Err(error) => self.file = Err(error.into()),
        }
    }

    pub(crate) fn page(&mut self, page: &[u8]) {
        self.frame(PAGE, page);
    }

    pub(crate) fn finish(self) -> io::Result<()> {
        let file = self.file?.into_inner()?;
        file.as_file().sync_all()?;
        file.persist_noclobber(self.path)?;
        Ok(())
    }
}
