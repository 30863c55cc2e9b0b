"""The Faust worker. Nothing here is public: it is run with `ebbwatch worker`."""
