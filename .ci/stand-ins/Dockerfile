# Stand-ins for the public images, with the same user ids, data folders and variables.
FROM stand-in/debian AS redis
RUN install -d -o 999 -g 999 /data
USER 999:999
WORKDIR /data

FROM stand-in/debian AS kafka
COPY libs /opt/kafka/libs
COPY start-kafka /opt/kafka/
RUN install -d -o 1000 -g 1000 /var/lib/kafka/data /opt/kafka/config
USER 1000:1000
CMD ["/opt/kafka/start-kafka"]
