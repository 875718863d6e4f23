# The part of packaging/build for Windows, under Git Bash: a ZIP file with the command, and an app that opens no console.

# With the C runtime linked in, users need not install it.
RUSTFLAGS="-C target-feature=+crt-static" cargo build --release --locked -p fibrolens --features app
name=fibrolens-$version-windows-$(uname -m)
add_papers "$stage/$name"
cp "$target"/release/fibrolens{,-app}.exe "$stage/$name"
python -m zipfile --create "$out/$name.zip" "$stage/$name"
