//! The files that the user has dropped, pasted or picked. A page is given their bytes once, and must keep them.

use std::path::Path;
use std::sync::Arc;

use fibrolens_engine::transfer::shared::ByIdentity;
use fibrolens_study::input::named_files::is_cell_file;

use crate::workbench::remote::pool::{OpenedFile, Pool};

/// The largest file that is taken. Each worker that reads it has a copy.
pub const MOST_FILE_BYTES: usize = 100_000_000;
/// Older files are let go once all come to more than this.
const MOST_KEPT_BYTES: usize = 150_000_000;

/// Makes a file readable by jobs, and returns the name to read it by. `in_use` is the name of the document's image, which is
/// neither replaced nor let go.
pub fn add(pool: &Pool, name: &str, bytes: Arc<[u8]>, in_use: Option<&str>) -> String {
    pool.with_files(|files| {
        let is_other_image = |name: &String| {
            Some(&**name) == in_use && files.iter().any(|ByIdentity(file)| file.name == *name && file.bytes != bytes)
        };
        let path = Path::new(name);
        let ending = path.extension().map(|ending| format!(".{}", ending.display())).unwrap_or_default();
        let spare = || format!("{} (2){ending}", path.file_stem().unwrap_or_default().display());
        let name = Some(name.to_owned()).filter(|name| !is_other_image(name)).unwrap_or_else(spare);
        files.retain(|ByIdentity(file)| file.name != name);
        while files.iter().map(|ByIdentity(file)| file.bytes.len()).sum::<usize>() + bytes.len() > MOST_KEPT_BYTES
            && let Some(oldest) = files.iter().position(|ByIdentity(file)| Some(&*file.name) != in_use)
        {
            files.remove(oldest);
        }
        files.push(ByIdentity(Arc::new(OpenedFile { name: name.clone(), bytes })));
        name
    })
}

pub fn has(pool: &Pool, name: &str) -> bool {
    pool.with_files(|files| files.iter().any(|ByIdentity(file)| file.name == name))
}

/// Of several files that came together, the one to open: a scenario, a header that names its values, a mesh's elements, a cell model that no other
/// imports, or else the first.
pub fn leading<'a>(pool: &Pool, names: &'a [String]) -> Option<&'a String> {
    let with_ending = |ending: &str| names.iter().find(|name| name.to_lowercase().ends_with(ending));
    let cells = || names.iter().filter(|name| is_cell_file(name.as_ref()));
    let is_imported = |name: &String| {
        let names_it = |file: &OpenedFile| {
            file.name != *name
                && cells().any(|cell| *cell == file.name)
                && String::from_utf8_lossy(&file.bytes).contains(name)
        };
        pool.with_files(|files| files.iter().any(|ByIdentity(file)| names_it(file)))
    };
    let model = || cells().find(|name| !is_imported(name));
    [".toml", ".mhd", ".nhdr", ".elem", ".ele"].into_iter().find_map(with_ending).or_else(model).or(names.first())
}
