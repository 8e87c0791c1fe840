import networkx
import pytest

from pl_vdsp._files import read_edges

EDGES = [(0, 1), (1, 2), (1, 3)]


@pytest.mark.parametrize("name", ["g.edgelist", "g.txt", "g.edgelist.gz"])
@pytest.mark.parametrize("attributes", [{}, {"weight": 0.5, "kind": "a, b"}])
@pytest.mark.parametrize("options", [{}, {"data": False}, {"data": ["weight"]}, {"delimiter": ","}])
def test_what_networkx_writes(tmp_path, name, attributes, options):
    graph = networkx.Graph()
    graph.add_edges_from(EDGES, **attributes)
    networkx.write_edgelist(graph, tmp_path / name, **options)
    assert read_edges(tmp_path / name) == EDGES


def test_whole_weights_need_the_extension(write):
    text = "0 1 5\n1 2 5\n1 3 2\n"
    assert read_edges(write("g.edgelist", text)) == EDGES
    with pytest.raises(ValueError, match=r"two nodes a row, got 3x3.*\.edgelist"):
        read_edges(write("g.txt", text))


@pytest.mark.parametrize("graph", [networkx.grid_2d_graph(2, 2), networkx.path_graph(["a", "b"])])
def test_nodes_that_are_no_numbers(tmp_path, graph):
    networkx.write_edgelist(graph, tmp_path / "g.edgelist")
    with pytest.raises(ValueError, match=r"whole numbers.*convert_node_labels_to_integers"):
        read_edges(tmp_path / "g.edgelist")


def test_an_error_advises_no_flag_of_the_input(write):
    with pytest.raises(ValueError, match=r"g\.csv: Line 2, column 1: 'x' is no number\.$"):
        read_edges(write("g.csv", "0,1\n1,x\n2,3\n"))
