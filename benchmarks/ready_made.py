"""The yardstick of `redraw`: Streamlit pages that show a ready-made Plotly figure, and no more."""

import os
from functools import partial

import plotly.io
import streamlit as st


@st.cache_resource
def _figures() -> list[object]:
    return [plotly.io.read_json(path) for path in os.environ["FIGURES"].split(os.pathsep)]


def _page(first: int) -> None:
    st.title("A ready-made figure")
    st.plotly_chart(_figures()[(first + st.toggle("The other one")) % 2])


if __name__ == "__main__":
    st.set_page_config(layout="wide")
    pages = [st.Page(partial(_page, n), title=t, url_path=t) for n, t in enumerate(("One", "Two"))]
    st.navigation(pages, position="top").run()
