import pytest

from tests.support import images, servers
from tests.support.needs import need
from tests.support.runners import container_image


@pytest.fixture(scope="session")
def checkout(tmp_path_factory):
    """A copy of the source, from which the image has been built."""
    for image in (servers.KAFKA_IMAGE, servers.REDIS_IMAGE):
        need(lambda image=image: container_image(image))
    return need(lambda: images.build(tmp_path_factory.mktemp("checkout")))


@pytest.fixture(scope="session")
def image(checkout):
    return images.IMAGE
