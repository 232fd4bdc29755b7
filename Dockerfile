# The two images need the same Python at the same path, and the first needs a C compiler.
ARG BUILD_IMAGE=python:3.11-bookworm
ARG PYTHON_IMAGE=python:3.11-slim-bookworm

FROM ${BUILD_IMAGE} AS build
RUN python3 -m venv /opt/lasalle && mkdir /data
WORKDIR /source
COPY . .
ENV PIP_CONSTRAINT=/source/constraints.txt PIP_BUILD_CONSTRAINT=/source/constraints.txt
# A folder named wheels replaces the package index. A LaSalle wheel in it replaces the source.
RUN if [ -d wheels ]; then export PIP_NO_INDEX=1 PIP_FIND_LINKS=/source/wheels; fi \
    && /opt/lasalle/bin/pip install --no-cache-dir --disable-pip-version-check \
        "$(ls wheels/lasalle-*.whl 2>/dev/null || echo .)" \
    && /opt/lasalle/bin/python -P -c "import sys, lasalle_matching; \
sys.exit(0 if lasalle_matching.is_compiled() else 'The engine was not compiled.')"

FROM ${PYTHON_IMAGE}
COPY --from=build /opt/lasalle /opt/lasalle
# For `up --data /data`. A new volume takes the owner of the folder that it is mounted on.
COPY --from=build --chown=10001:10001 /data /data
ENV PATH=/opt/lasalle/bin:$PATH LASALLE_HOST=0.0.0.0
# A number, so that Kubernetes can tell that it is not root.
USER 10001:10001
EXPOSE 7400-7414
ENTRYPOINT ["lasalle"]
CMD ["--help"]
