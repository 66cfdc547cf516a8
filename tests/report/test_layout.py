import itertools
import re

import pytest

import basestock
from service.report.drawing.boxes import lay_out_boxes
from service.report.drawing.layers import layer_numbers
from tests.support.networks import example, random_network

NETWORKS = [*map(example, ("bulldozer", "battery")), *map(random_network, range(12))]


@pytest.mark.parametrize("document", NETWORKS)
def test_boxes_never_overlap_and_links_pass_between_them(document):
    network = basestock.load(document)
    drawing = lay_out_boxes(network, layer_numbers(network))
    wide, tall = drawing.box_width, drawing.box_height
    box = {each.id: each for each in drawing.boxes}
    for one, other in itertools.combinations(drawing.boxes, 2):
        assert abs(one.x - other.x) > wide or abs(one.y - other.y) > tall
    for each in drawing.boxes:
        assert 0 < each.x < drawing.width - wide
        assert 0 < each.y < drawing.height - tall
    for link, path in zip(network.links, drawing.links, strict=True):
        *lanes, (x, y) = [(int(x), int(y)) for y, x in re.findall(r"(\d+)H(\d+)", path)]
        start, end = box[link.supplier], box[link.customer]
        assert path.startswith(f"M{start.x + wide} ")
        assert start.x + wide < x == end.x - 1
        assert end.y < y < end.y + tall
        for (x, y), each in itertools.product(lanes, drawing.boxes):
            assert not (each.x + wide == x and each.y <= y <= each.y + tall)
