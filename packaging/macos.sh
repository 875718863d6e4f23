# The part of packaging/build for macOS: a disk image with an app for both kinds of processor.

export MACOSX_DEPLOYMENT_TARGET=11.0
rustup target add {aarch64,x86_64}-apple-darwin
cargo build --release --locked -p fibrolens --target aarch64-apple-darwin --target x86_64-apple-darwin
app=$stage/image/Fibrolens.app
mkdir -p "$app"/Contents/{MacOS,Resources}
lipo -create "$target"/{aarch64,x86_64}-apple-darwin/release/fibrolens -output "$app/Contents/MacOS/fibrolens"
sips -s format icns assets/fibrolens.png --out "$app/Contents/Resources/fibrolens.icns"
cat >"$app/Contents/Info.plist" <<END
<?xml version="1.0" encoding="UTF-8"?>
<plist version="1.0"><dict>
    <key>CFBundleName</key><string>Fibrolens</string>
    <key>CFBundleIdentifier</key><string>fibrolens</string>
    <key>CFBundleExecutable</key><string>fibrolens</string>
    <key>CFBundleIconFile</key><string>fibrolens</string>
    <key>CFBundlePackageType</key><string>APPL</string>
    <key>CFBundleVersion</key><string>$version</string>
    <key>CFBundleShortVersionString</key><string>$version</string>
    <key>LSMinimumSystemVersion</key><string>$MACOSX_DEPLOYMENT_TARGET</string>
    <key>NSHighResolutionCapable</key><true/>
</dict></plist>
END
add_papers "$stage/image/Manual"
# An Arm Mac runs nothing without a signature. This one names no developer, so macOS still asks before the first start.
codesign --force --sign - "$app"
ln -s /Applications "$stage/image"
hdiutil create -ov -volname Fibrolens -srcfolder "$stage/image" "$out/fibrolens-$version-macos.dmg"
