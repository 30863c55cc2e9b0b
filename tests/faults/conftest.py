"""Faults are proved on Apache Kafka, whatever broker the other tests use."""

from contextlib import closing

import pytest

from support.rig import Rig


@pytest.fixture
def rig(apache_kafka, prefix, tmp_path):
    with closing(Rig(apache_kafka, prefix, tmp_path)) as made:
        yield made
