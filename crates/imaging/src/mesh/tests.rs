use super::*;

/// Reads the first of some files, which are given by name and content.
fn read(files: &[(&str, &str)]) -> Result<MeshReading> {
    let folder = tempfile::tempdir().unwrap();
    files.iter().for_each(|(name, text)| std::fs::write(folder.path().join(name), text).unwrap());
    let choices = ReadingOptions { mesh_unit: Some(MeshUnit::Mm), ..Default::default() };
    read_mesh(&folder.path().join(files[0].0), &choices, &Progress::default())
}

fn refusal(files: &[(&str, &str)]) -> String {
    read(files).err().expect("the files are refused").to_string()
}

fn size(mesh: &SimplexMesh) -> f64 {
    (0..mesh.element_count()).map(|element| mesh.shape(element).unwrap().size).sum()
}

const POINTS: &str = "4\n0 0 0\n2 0 0\n2 1 0\n0 1 0\n";
const ELEMENTS: &str = "2\nTr 0 1 2 4\nTr 0 2 3 7\n";
const LEGACY: &str = "# vtk DataFile Version 3.0\nsheet\nASCII\nDATASET UNSTRUCTURED_GRID\nPOINTS 4 float\n0 0 0 2 0 0 2 1 0 0 1 0\n\
    CELLS 2 8\n3 0 1 2\n3 0 2 3\nCELL_TYPES 2\n5 5\nCELL_DATA 2\nSCALARS elemTag int 1\nLOOKUP_TABLE default\n4 7\n";
const POLYGONS: &str = "# vtk DataFile Version 5.1\nsheet\nASCII\nDATASET POLYDATA\nPOINTS 4 float\n0 0 0 2 0 0 2 1 0 0 1 0\n\
    POLYGONS 3 6\nOFFSETS vtktypeint64\n0 3 6\nCONNECTIVITY vtktypeint64\n0 1 2 0 2 3\nCELL_DATA 2\nFIELD FieldData 1\ntag 1 2 int\n4 7\n";
const XML: &str = r#"<VTKFile type="UnstructuredGrid"><UnstructuredGrid><Piece NumberOfPoints="4" NumberOfCells="2">
    <Points><DataArray type="Float32" NumberOfComponents="3" format="ascii">0 0 0 2 0 0 2 1 0 0 1 0</DataArray></Points>
    <Cells><DataArray type="Int32" Name="connectivity" format="binary">GAAAAAAAAAABAAAAAgAAAAAAAAACAAAAAwAAAA==</DataArray>
    <DataArray type="Int32" Name="offsets" format="ascii">3 6</DataArray><DataArray type="UInt8" Name="types" format="ascii">5 5</DataArray></Cells>
    <CellData><DataArray type="Float64" Name="Material" format="ascii">4 7</DataArray></CellData></Piece></UnstructuredGrid></VTKFile>"#;
const GMSH: &str = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n4\n1 0 0 0\n2 2 0 0\n3 2 1 0\n9 0 1 0\n$EndNodes\n\
    $Elements\n3\n1 1 2 5 1 1 9\n2 2 2 4 1 1 2 3\n3 2 2 7 1 1 3 9\n$EndElements\n";

#[test]
fn every_format_gives_the_same_mesh() {
    let formats: [&[_]; 7] = [
        &[("a.pts", POINTS), ("a.elem", ELEMENTS)],
        &[("a.elem", "2\r\nTr 0 1 2 4.0\r\nTr\t0 2 3 7.0\r\n\r\n"), ("a.pts", &format!("\u{feff}{POINTS}"))],
        &[("a.vtk", LEGACY)],
        &[("a.vtk", POLYGONS)],
        &[("a.vtu", XML)],
        &[("a.msh", GMSH)],
        &[("a.node", "4 2 0 0\n1 0 0\n2 2 0\n3 2 1\n4 0 1\n# end"), ("a.ele", "2 3 1\n1 1 2 3 4\n2 1 3 4 7\n")],
    ];
    for files in formats {
        let mesh = read(files).unwrap().mesh;
        assert_eq!((&mesh.corners[..], &mesh.tags[..]), (&[0, 1, 2, 0, 2, 3][..], &[4, 7][..]), "{files:?}");
        assert_eq!(mesh.points_mm[2], [2.0, 1.0, 0.0]);
    }
}

#[test]
fn elements_of_a_lower_dimension_are_markers_and_not_tissue() {
    let mesh = read(&[("a.msh", GMSH)]).unwrap().mesh;
    assert_eq!((mesh.markers.len(), mesh.markers[0].tag, &mesh.markers[0].nodes[..]), (1, 5, &[0, 3][..]));
}

#[test]
fn quadrilaterals_and_hexahedra_are_cut_and_keep_their_size() {
    let sheet = read(&[("a.pts", POINTS), ("a.elem", "1\nQd 0 1 2 3 4\n")]).unwrap().mesh;
    assert_eq!((size(&sheet), &sheet.tags[..]), (2.0, &[4, 4][..]));
    let brick = "# vtk DataFile Version 3.0\nbrick\nASCII\nDATASET UNSTRUCTURED_GRID\nPOINTS 8 float\n\
        0 0 0 2 0 0 2 1 0 0 1 0 0 0 3 2 0 3 2 1 3 0 1 3\nCELLS 1 9\n8 0 1 2 3 4 5 6 7\nCELL_TYPES 1\n12\n";
    assert!((size(&read(&[("a.vtk", brick)]).unwrap().mesh) - 6.0).abs() < 1e-12);
}

#[test]
fn fibres_are_read_with_or_without_a_header_and_their_absence_is_a_doubt() {
    for fibres in ["1\n0 1 0\n1 0 0\n", "0 2 0\n1e0 0 0\n", "2\n0 1 0 1 0 0\n1 0 0 0 1 0\n"] {
        let reading = read(&[("a.pts", POINTS), ("a.elem", ELEMENTS), ("a.lon", fibres)]).unwrap();
        assert!(reading.mesh.fibres == [[0.0, 1.0, 0.0], [1.0, 0.0, 0.0]] && reading.doubts.is_empty(), "{fibres}");
    }
    assert!(read(&[("a.vtk", LEGACY)]).unwrap().doubts[0].text.contains("no fibres"));
}

#[test]
fn a_fault_is_refused_with_its_line() {
    for (points, elements, line) in [
        (POINTS, "2\nTr 0 1 2 4\nTr 0 2 4 7\n", "line 3"),
        ("4\n0 0 0\n2 nan 0\n2 1 0\n0 1 0\n", ELEMENTS, "line 3"),
        (POINTS, "2\nTr 0 1 2 4\nTr 0 2", "line 3"),
    ] {
        let said = refusal(&[("a.pts", points), ("a.elem", elements)]);
        assert!(said.to_lowercase().contains(line), "{said}");
    }
    assert!(refusal(&[("a.pts", POINTS)]).contains("a.elem"));
    assert!(refusal(&[("a.pts", "99999999999\n0 0 0\n"), ("a.elem", ELEMENTS)]).contains("50,000,000"));
}

#[test]
fn a_file_that_is_cut_off_anywhere_never_gives_another_mesh() {
    for (name, text) in [("a.vtk", LEGACY), ("a.vtk", POLYGONS), ("a.vtu", XML), ("a.msh", GMSH)] {
        for mesh in (0..text.len()).filter_map(|length| Some(read(&[(name, &text[..length])]).ok()?.mesh)) {
            assert_eq!(mesh.corners, [0, 1, 2, 0, 2, 3], "{name}");
        }
    }
}

#[test]
fn a_degenerate_element_is_reported_with_its_place() {
    let reading = read(&[("a.pts", POINTS), ("a.elem", "2\nTr 0 1 2 4\nTr 0 2 2 7\n")]).unwrap();
    assert!(reading.notes.iter().any(|note| note.starts_with("Element 1, at (1.33")), "{:?}", reading.notes);
}

#[test]
fn the_unit_is_that_of_the_format_unless_the_size_belies_it() {
    assert_eq!(MeshUnit::Um.or_likelier(70_000.0, 900.0), MeshUnit::Um);
    assert_eq!(MeshUnit::Um.or_likelier(70.0, 0.9), MeshUnit::Mm);
    assert_eq!(MeshUnit::Mm.or_likelier(70_000.0, 900.0), MeshUnit::Um);
}
