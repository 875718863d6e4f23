# The part of packaging/build for Linux: an archive to unpack in ~/.local or /usr/local, and a .deb.

if [ -z "$program" ]; then
    cargo build --release --locked -p fibrolens
    program=$target/release/fibrolens
fi
name=fibrolens-$version-linux-$(uname -m)
prefix=$stage/$name
share=$prefix/share
install -D --strip "$program" "$prefix/bin/fibrolens"
install -D -m 644 assets/fibrolens.desktop -t "$share/applications"
install -D -m 644 assets/fibrolens.svg -t "$share/icons/hicolor/scalable/apps"
install -D -m 644 assets/fibrolens.png -t "$share/pixmaps"
mkdir -p "$share"/{bash-completion/completions,zsh/site-functions,fish/vendor_completions.d}
"$program" completions bash >"$share/bash-completion/completions/fibrolens"
"$program" completions zsh >"$share/zsh/site-functions/_fibrolens"
"$program" completions fish >"$share/fish/vendor_completions.d/fibrolens.fish"
add_papers "$share/doc/fibrolens"
tar -C "$stage" --owner=0 --group=0 --sort=name -czf "$out/$name.tar.gz" "$name"

package=$stage/debian/fibrolens
mkdir -p "$package/DEBIAN"
mv "$prefix" "$package/usr"
mv "$package"/usr/share/zsh/{site-functions,vendor-completions}
cp LICENSE "$package/usr/share/doc/fibrolens/copyright"
gzip -9n <CHANGELOG.md >"$package/usr/share/doc/fibrolens/changelog.gz"
touch "$stage/debian/control"
linked=$(cd "$stage" && dpkg-shlibdeps -O "$package/usr/bin/fibrolens" | sed 's/^shlibs:Depends=//')
# The window loads its libraries as it opens, so no tool finds those. The commands need none of them.
cat >"$package/DEBIAN/control" <<END
Package: fibrolens
Version: $version
Architecture: $(dpkg --print-architecture)
Maintainer: ${DEBFULLNAME:-The Fibrolens project}${DEBEMAIL:+ <$DEBEMAIL>}
Section: science
Priority: optional
Installed-Size: $(du -sk "$package/usr" | cut -f1)
Depends: $linked, libegl1, libgl1, libx11-6, libx11-xcb1, libxcursor1, libxi6, libxkbcommon0, libxkbcommon-x11-0
Recommends: libdbus-1-3, libwayland-client0, libwayland-egl1, xdg-desktop-portal | zenity, xdg-utils
Description: homogenise cardiac fibrosis and simulate the wave through it
 Fibrolens reads a mask, a slide, a volume or a mesh of fibrotic heart muscle,
 finds its effective conductivity tensors, and shows the fine and the
 homogenised wave side by side. It has a window and a command line.
END
(cd "$package" && find usr -type f -exec md5sum {} + >DEBIAN/md5sums)
dpkg-deb --root-owner-group -Zgzip --build "$package" "$out"
