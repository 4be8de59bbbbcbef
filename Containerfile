# podman build -t topowatch .    See docs/operating.md.
FROM debian:bookworm-slim AS build
COPY . /src
WORKDIR /src
RUN tools/install-packages build && apt-get install -y --no-install-recommends dpkg-dev file
RUN cmake -G Ninja -B /build && cmake --build /build --parallel "$(nproc)" --target topowatch
RUN cpack --config /build/CPackConfig.cmake

FROM debian:bookworm-slim
RUN --mount=type=bind,from=build,source=/build,target=/build \
    apt-get update && \
    apt-get install -y --no-install-recommends ca-certificates tzdata /build/topowatch_*.deb && \
    rm -rf /var/lib/apt/lists/*
RUN useradd --system --uid 900 topowatch && install -d -o topowatch /var/lib/topowatch
USER 900
ENV STATE_DIRECTORY=/var/lib/topowatch
VOLUME /var/lib/topowatch
EXPOSE 8765
ENTRYPOINT ["topowatch"]
CMD ["run", "--config", "/etc/topowatch/topowatch.yaml"]
