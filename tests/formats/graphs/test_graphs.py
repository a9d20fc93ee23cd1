import networkx
import pytest

import lotka
from lotka.formats.graphs.loading import load_graph


@pytest.fixture
def read(tmp_path):
    def edges(content, is_directed=False):
        path = tmp_path / "network"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        graph = load_graph(path, is_directed)
        weights = [1] * len(graph.edges) if graph.weights is None else graph.weights
        pairs = [(graph.nodes[u], graph.nodes[v]) for u, v in graph.edges]
        return dict(zip(pairs, weights, strict=True)), graph

    return edges


@pytest.mark.parametrize(
    "content",
    [
        "Ann Lee,Zoë,0.5\nZoë,Bo,2\n",
        "Contacts\n\nfrom;to;weight\r\nAnn Lee;Zoë;0,5\r\nZoë;Bo;2\r\n;;\r\n",
        "% a comment\nAnn Lee\tZoë\t0.5\n# another\nZoë\tBo\t2".encode("utf-16"),
        '"Ann Lee"  Zoë 0.5\nZoë Bo 2 # friends',
        ",Weight,Target,Source\n0,0.5,Zoë,Ann Lee\n1,2,Bo,Zoë",
        "\"Ann Lee\" Zoë {'weight': 0.5, 'x': 1}\nZoë Bo {'weight': 2}",
    ],
)
def test_edge_lists_as_people_save_them(read, content):
    assert read(content)[0] == {("Ann Lee", "Zoë"): 0.5, ("Zoë", "Bo"): 2}


def test_numbered_nodes_and_repeats(read):
    edges, graph = read("a b\n10 2\n2.0 1E+01\n2 3")
    assert (edges, graph.nodes) == ({(10, 2): 1, (2, 3): 1}, [2, 3, 10])
    assert "counts once" in graph.notices[0]
    assert len(read("10 2\n2 10\n2 3", is_directed=True)[0]) == 3


def test_what_is_in_doubt_gets_a_notice(read):
    assert "If it is a header" in read("pupil,friend\nAl,Bo\nBo,Cy")[1].notices[0]
    assert "'#REF!' is not" in read("1,2\n#REF!,3")[1].notices[0]
    assert "'Al' and 'AL'" in read("Al,Bo\nBo,AL")[1].notices[0]
    assert "'year' left out" in read("from,to,year\nAl,Bo,1999")[1].notices[0]


@pytest.mark.parametrize("kind", [networkx.Graph, networkx.DiGraph])
def test_graphml(read, kind):
    graph = kind([("a", "b", {"weight": 0.5}), ("b", "c", {"weight": 2}), ("c", "d")])
    graph.add_node("alone", weight=9)
    edges, found = read("\n".join(networkx.generate_graphml(graph)))
    assert edges == {("a", "b"): 0.5, ("b", "c"): 2, ("c", "d"): 1}
    assert (found.nodes, found.is_directed) == (list(graph), graph.is_directed())


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no edges here"),
        ("1 2 1\n2 1 3", ":2: this edge is also on line 1"),
        ("1,2\n2,3\n4", ":3: expected two nodes"),
        ("1,2,1\n2,3,x", ":2: the weight 'x'"),
        ("1 2 3 4", "4 columns and no header"),
        ("%%MatrixMarket matrix\n3 3 1\n1 2 1", "neither GraphML"),
        ('<!DOCTYPE g [<!ENTITY a "b">]><graphml/>', "DOCTYPE"),
        ("<graphml><graph><edge source='a'/>", "has no target"),
        ("<graphml><graph>", "not well-formed"),
    ],
)
def test_mistakes(read, content, message):
    with pytest.raises(lotka.InputError, match=message):
        read(content)


@pytest.mark.parametrize("header", ["t,i,j", "time,caller,callee"])
def test_a_leading_column_of_times_holds_no_nodes(tmp_path, header):
    (path := tmp_path / "contacts.csv").write_text(f"{header}\n20,1,2\n40,2,3\n")
    assert load_graph(path, False).nodes == [1, 2, 3]


@pytest.mark.parametrize("header", [",a,b,c", "name,a,b,c", "a,b,c"])
def test_an_adjacency_matrix_is_no_list_of_edges(tmp_path, header):
    (path := tmp_path / "matrix.csv").write_text(f"{header}\na,0,1,1\nb,1,0,0\nc,1,0,0\n")
    with pytest.raises(lotka.InputError, match="adjacency matrix"):
        load_graph(path, False)
